"""Drives mds from outside, as an operator and the market would.

Only the entry point is imported from the product. Times, check digits, checksums and layouts are worked out
afresh here, so that a mistake in the product cannot also be a mistake in its tests.
"""
