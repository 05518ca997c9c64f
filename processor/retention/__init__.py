"""The journalled operation that removes old readings."""
