"""Revisions of the rules.

What a release accepted stays accepted, and what it published stays as it was. So each entry in the journal records the
revision that it was made under, and a replay judges it by that. A search for `Revision.` finds every rule that differs.
"""

from enum import IntEnum


class Revision(IntEnum):
    """These numbers are stored, as the `version` of the journal's entries."""

    FIRST = 1
    SECOND = 2


CURRENT = max(Revision)
