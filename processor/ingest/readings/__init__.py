"""Storing the readings of tables and legacy flows: sorted by day, completed from registration, and checked."""
