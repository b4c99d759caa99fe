"""Telling users, before any search, that an instance has no plan or is probably a mistake."""
