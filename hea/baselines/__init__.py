"""Other heuristics, run on the same instances and budgets: an ant colony, PyVRP and HGS."""
