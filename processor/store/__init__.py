"""The database: all the SQL, and the migrations."""
