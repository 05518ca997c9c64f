"""Files on their way to their recipients."""
