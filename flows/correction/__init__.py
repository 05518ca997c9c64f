"""The inputs of GSP Group correction as they are published. Each is read into rows of our own tables."""
