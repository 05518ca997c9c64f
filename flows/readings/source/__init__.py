"""A table's cells, streamed a block of rows at a time. Only this package uses pyarrow, which is slow to load."""
