"""The studies of accuracy.py. Each prints a table, and holds its figures against their bars."""
