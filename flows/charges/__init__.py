"""Distributors' workbooks of Distribution Use of System (DUoS) charges."""
