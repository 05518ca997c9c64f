"""From the bytes of a file to clean text, within limits."""
