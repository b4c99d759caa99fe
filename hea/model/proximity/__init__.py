"""Which stops of an instance are near each other, by its coordinates or its matrices."""
