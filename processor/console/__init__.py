"""The operators' pages. They only read, and never take a lock."""
