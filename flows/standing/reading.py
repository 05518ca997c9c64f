"""Which edition of an entity a file holds."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from flows.standing.entities import Entity

_ISD_TITLE = re.compile(r"ISDEntity[0-9]+,[^,]*,(?P<version>[0-9]{1,9}),(?P<extent>[A-Z]),*")
_VERSION_IN_NAME = re.compile(r"_([0-9]{1,4})(?: \([0-9]+\))?(?:\.[A-Za-z]+)*$")


class Edition(NamedTuple):
    entity: int
    series: str
    """MDD or ISD, which number their versions apart, or empty if the file has no version."""
    version: int
    is_full: bool
    """False if the file holds only the rows that changed."""


@dataclass
class StandingRows:
    edition: Edition
    rows: list[list[str]]


def edition_of(entity: Entity, name: str, titles: list[list[str]]) -> Edition:
    """Industry Standing Data gives its version in its first line, and Market Domain Data in its name."""
    for title in titles:
        if found := _ISD_TITLE.fullmatch(",".join(title)):
            return Edition(entity.number, "ISD", int(found["version"]), found["extent"] == "F")
    if found := _VERSION_IN_NAME.search(name):
        return Edition(entity.number, "MDD", int(found[1]), is_full=True)
    return Edition(entity.number, "", 0, is_full=True)
