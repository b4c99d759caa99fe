"""What every kernel stands on: compilation, the problem, the plan and its cost."""
