"""Studies: instances x solvers x seeds."""
