"""Spreadsheets: CSV, TSV, workbooks and data frames. Start with `books.py`."""
