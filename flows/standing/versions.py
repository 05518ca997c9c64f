"""Which edition of an entity a file holds. A wrong guess would displace the right one, so doubt is a refusal."""

import re

from flows.documents.context import Context
from flows.errors import Refused, shown
from flows.revision import Revision
from flows.standing.declaration import Entity
from flows.standing.editions import MDD, REGISTER, Edition
from flows.tabular.sheet import Row

_TITLE = re.compile(r"(?P<series>ISD|MDD)Entity[0-9]+,[^,]*,(?P<version>[0-9]{1,9}),(?P<extent>[A-Z]),*")
_RETYPED_TITLE = re.compile(
    r"(?P<series>ISD|MDD)[ _]?ENTITY[ _]?[0-9]+ ?[,;\t].*[,;\t] ?V?(?P<version>[0-9]{1,9})(?:\.0+)? ?[,;\t] ?"
    r"(?P<extent>[A-Z]|FULL|INCREMENTAL)[,;\t]*"
)
_MEANT_AS_TITLE = re.compile(r"\W*(?:ISD|MDD)[ _]?ENTITY.*|.*,[0-9]+,[FI],*", re.S)

_LAST_NUMBER = re.compile(r"_([0-9]{1,4})(?: \([0-9]+\))?(?:\.[A-Za-z]+)*$")
_DATE_OR_COPY = re.compile(
    r"(?<![0-9])(?:20[0-9]{2}(?:[-_.][0-9]{1,2}){2}|(?:[0-9]{1,2}[-_.]){2}20[0-9]{2})(?![0-9])|\([0-9]{1,2}\)"
)
_THREE_DIGITS = re.compile(r"(?:^|[-_ (]|(?<![a-z])(?:v|version|mdd))([1-9][0-9]{2})(?![0-9])")
_OTHER_NUMBER = re.compile(r"_([0-9]{1,4})(?![0-9a-z])")
_YEARS = range(1990, 2100)
_NAMES_A_VERSION = re.compile(r"mdd|domain|version|^v?[0-9]{3}(?:\.|$)|\.xlsx$")


def edition_of(of: Entity, name: str, titles: list[Row], context: Context) -> Edition:
    """A first line gives the version of ISD, and of our incremental sets. Otherwise the file's name does."""
    # The first revision knew a first line only as published, and took the number that ends a name.
    is_first_revision = context.revision == Revision.FIRST
    for title in titles:
        line = ",".join(title.cells)
        found = _TITLE.fullmatch(line)
        if not found and not is_first_revision:
            found = _retyped(line, title.number)
        if found:
            return Edition(of.number, found["series"], int(found["version"]), found["extent"].startswith("F"))
    if is_first_revision:
        found = _LAST_NUMBER.search(name)
        version = int(found[1]) if found else None
    else:
        version = None if of is REGISTER else _version_in(name, of)
    return Edition(of.number, "" if version is None else MDD, version or 0, is_full=True)


def _retyped(line: str, number: int) -> re.Match[str] | None:
    found = _RETYPED_TITLE.fullmatch(line.upper())
    if not found and _MEANT_AS_TITLE.fullmatch(line.upper()):
        raise Refused(
            f"row {number}: {shown(line)} does not say which edition this is: write it as ISDEntity61,title,2,F "
            "for a full set of version 2, or with I for changes"
        )
    return found


def _version_in(path: str, of: Entity) -> int | None:
    """Elexon's versions have three digits. A zip, folder or workbook counts if it is named for one."""
    name, *outer = reversed(re.split(r"[/\\]", _DATE_OR_COPY.sub("", path.lower())))
    title = of.title.lower().replace(" ", "_")
    holders = [each for each in outer if _NAMES_A_VERSION.search(each) or title in each]
    for each in (name, *holders):
        numbers = set(map(int, _THREE_DIGITS.findall(each)))
        if numbers:
            return _only(numbers, path)
    numbers = set(map(int, _OTHER_NUMBER.findall(name)))
    return _only(numbers.difference(_YEARS), path) if numbers else None


def _only(numbers: set[int], path: str) -> int:
    if len(numbers) != 1:
        doubt = f"could be version {' or '.join(map(str, sorted(numbers)))}" if numbers else "has a year but no version"
        raise Refused(f"the name {shown(path)} {doubt}: end it with the version alone, as in GSP_Group_377.csv")
    return numbers.pop()
