"""Vehicles: their types, limits and breaks, and what they cost and emit."""
