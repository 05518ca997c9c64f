"""MHHS messages. Each is defined once here, and its schemas are generated from that definition."""
