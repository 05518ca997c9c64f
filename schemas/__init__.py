"""The schema of each message, generated from flows/ by `make schemas`."""
