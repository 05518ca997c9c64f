"""The rules of Elexon's Market Domain Data handbook, as pure functions."""
