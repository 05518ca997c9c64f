"""Load shapes and their totals as Elexon publishes them. The layout is from a secondary source."""
