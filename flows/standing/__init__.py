"""Market Domain Data and Industry Standing Data."""
