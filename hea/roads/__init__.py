"""Distances, travel times and shapes on real roads. Points are (longitude, latitude)."""
