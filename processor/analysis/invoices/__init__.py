"""Checking a distributor's invoices against the charges that mds works out."""
