"""Spreadsheets: CSV, TSV, workbooks and data frames."""
