"""Invented markets, for demonstrations, tests and benchmarks. `generate` is the way in."""
