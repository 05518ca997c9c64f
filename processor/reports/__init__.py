"""The files that a site publishes, one module a report."""
