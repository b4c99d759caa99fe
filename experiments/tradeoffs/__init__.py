"""`hea tradeoff`: what emitting less costs."""
