"""The pages that lead down from a run to an MPAN."""
