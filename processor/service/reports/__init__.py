"""The files that a run publishes, one module a report."""
