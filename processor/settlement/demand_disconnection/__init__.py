"""The Demand Disconnection method statement, cited as "DDE §". Read events, disconnection, then allocation."""
