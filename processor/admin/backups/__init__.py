"""Making a backup, bringing it up to date, and restoring from it."""
