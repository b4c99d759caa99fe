"""Opens CSV, workbooks and data frames as grids of cells, without knowing what they mean."""
