"""Reading and writing messages as JSON and XML."""
