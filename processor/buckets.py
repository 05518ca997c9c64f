"""MPANs fall into a fixed number of buckets, which are stored and settled apart.

An MPAN's *key* is its bucket followed by its digits, so arrays sorted by key are in bucket order.
Keys are stored: neither the count nor the hash can change without a migration.
"""

import numpy as np

from flows.columns import Array

BUCKETS = 256
EVERY_BUCKET = range(BUCKETS)
_MPAN_BITS = 44
_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)


def keys_of(mpans: Array | list[int]) -> Array:
    """The keys of some MPANs. A multiplicative hash spreads even consecutive MPANs evenly over the buckets.

    >>> keys = keys_of([1, 2, 3])
    >>> buckets_of(keys).tolist(), mpans_of(keys).tolist()
    ([158, 60, 218], [1, 2, 3])
    """
    digits = np.asarray(mpans, np.int64)
    hashes = digits.astype(np.uint64) * _GOLDEN_RATIO
    buckets = hashes >> np.uint64(56)  # The top 8 bits are the best mixed.
    return buckets.astype(np.int64) << _MPAN_BITS | digits


def mpans_of(keys: Array) -> Array:
    return keys & ((1 << _MPAN_BITS) - 1)


def buckets_of(keys: Array) -> Array:
    return keys >> _MPAN_BITS


def buckets_in(keys: Array) -> list[int]:
    """Those that have any of some keys, in order."""
    buckets: list[int] = np.flatnonzero(np.bincount(buckets_of(keys))).tolist()
    return buckets


def first_key(bucket: int) -> int:
    """No key of the bucket is less, and every key of an earlier one is."""
    return bucket << _MPAN_BITS


def shares(size: int, most: int) -> list[range]:
    """The buckets in as few even ranges as keep each to about `most` of something of which there is `size`."""
    needed = (size + most - 1) // most
    count = min(max(needed, 1), BUCKETS)
    return [range(n * BUCKETS // count, (n + 1) * BUCKETS // count) for n in range(count)]
