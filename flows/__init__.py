"""Wire formats and the market's vocabulary. Nothing here knows a database, a clock or a configuration."""
