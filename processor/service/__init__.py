"""The use cases: ingesting, running, publishing and the daemon."""
