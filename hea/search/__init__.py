"""The hybrid evolutionary algorithm: one loop, and the two presets' operators."""
