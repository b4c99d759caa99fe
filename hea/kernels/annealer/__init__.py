"""The improvement step of the fast preset: annealed ruin and recreate."""
