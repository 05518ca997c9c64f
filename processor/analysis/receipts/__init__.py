"""Looking into what was received."""
