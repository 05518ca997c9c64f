"""What some runs settled, in short: each BM Unit's totals, and the MPANs that were defaulted."""
