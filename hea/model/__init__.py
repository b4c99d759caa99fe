"""The problem and its plans, in plain numpy. Nothing here is compiled."""
