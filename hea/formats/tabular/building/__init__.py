"""Builds the stops, vehicles, settings and matrices of a draft from recognised tables."""
