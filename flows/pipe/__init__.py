"""Pipe-delimited flows."""
