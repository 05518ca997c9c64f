"""Finding a table's layout from its first rows, by its structure and not by who sent it."""
