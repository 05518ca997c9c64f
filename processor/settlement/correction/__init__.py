"""GSP Group correction: from a class's volume to what its BM Unit is allocated.

The disconnection method statement (DDE §3.21, §3.22) gives the arithmetic for its own volumes. Its use for all volumes
is our ruling, as is the choice of factors.
"""
