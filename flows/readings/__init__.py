"""Half-hourly readings as people have them: in tables and spreadsheets of many layouts."""
