"""Withdrawing a file or a run, so that later runs are made without it."""
