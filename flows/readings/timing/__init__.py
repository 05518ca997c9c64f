"""When each reading is: what a file proves about its times, what its user must say, and the instants that result."""
