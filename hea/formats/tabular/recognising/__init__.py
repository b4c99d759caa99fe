"""Recognises the sheets, headings and rows of a grid, and reads its columns in their units."""
