"""Invented markets, for demonstrations, tests and benchmarks. `market.generate` is the way in."""
