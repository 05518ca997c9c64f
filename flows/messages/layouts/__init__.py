"""The declarations: one module an interface."""
