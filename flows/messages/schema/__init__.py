"""JSON Schemas and XSDs, generated from the declarations."""
