"""The Demand Disconnection method statement ("DDE §"). Read events, reference, disconnection, then allocation."""
