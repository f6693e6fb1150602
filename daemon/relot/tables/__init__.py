"""An ERP's exports, read into a book. `read.py` takes each through formats, columns and rows."""
