"""A solved book as tables, and those as files, a page and text for a terminal."""
