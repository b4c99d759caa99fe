"""One reader for each kind of workbook file. All of them return the `Sheet`s of `sheets.py`."""
