"""Where a table and its columns are in a grid of cells, and what each column holds."""
