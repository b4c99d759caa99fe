"""A plan as something to hand over: files, sheets, maps and pictures."""
