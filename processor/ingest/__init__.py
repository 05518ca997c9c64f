"""The journalled operation that takes files in."""
