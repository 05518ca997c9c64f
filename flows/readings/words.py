"""What the words of a heading or a cell say about readings: their flag, direction and unit."""

import re
from dataclasses import dataclass

from flows.errors import Refused, shown
from flows.mpan import parse_mpan
from flows.readings.rows import PLAIN_ESTIMATE
from flows.vocabulary import FLAGS

ACTUAL = FLAGS.numbers["A"]
NOTHING = frozenset({"", "-", "--", "\u2013", "\u2014", "null", "n/a", "na", "nan", "none"})
"""What is written in place of a reading."""

_UNIT = re.compile(r"(?<![a-z])([km]?)(w|var|va)(h|hr)?(?![a-z])")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_MPAN = re.compile(r"(?:S?[0-9]{2}[0-9A-Z]{6})?([0-9]{13})(?:\.0+)?")
_ACTUAL = re.compile(r"a|act|actuals?(?: read(?:ing)?)?|real|measured|metered|valid|ok|good")
_ESTIMATE = re.compile(r"e|est|estimated?(?: read(?:ing)?)?")
_ANSWERS = {"yes": True, "y": True, "true": True, "no": False, "n": False, "false": False}
_IMPORT = {"ai", "ri", "import", "imported", "imp", "lag", "lagging"}
_EXPORT = {"ae", "re", "export", "exported", "exp", "lead", "leading"}
_REACTIVE = {"ri", "re", "reactive", "lag", "lagging", "lead", "leading"}
_ACTIVE = {"ai", "ae", "active"}


@dataclass(frozen=True)
class Measure:
    """What is measured. Whatever is not said is blank, or None."""

    direction: str = ""
    """I or E."""
    is_reactive: bool | None = None
    unit: str = ""
    """As `--unit` names it, so kVArh is `kwh`."""
    unwanted: str = ""
    """Why it is not a meter's reading."""

    def over(self, other: "Measure") -> "Measure":
        """With what it leaves unsaid taken from another."""
        return Measure(
            self.direction or other.direction,
            other.is_reactive if self.is_reactive is None else self.is_reactive,
            self.unit or other.unit,
            self.unwanted or other.unwanted,
        )


def words_of(text: str) -> list[str]:
    """
    >>> words_of("energyConsumption (kWh)"), words_of("MPANCore")
    (['energy', 'consumption', 'kwh'], ['mpan', 'core'])
    """
    spaced = re.sub(r"(?i)[km](?:wh|varh|vah)|(?<![a-z])[km](?:w|var|va)(?![a-z])", lambda m: f" {m[0].lower()} ", text)
    return [word.lower() for word in _WORD.findall(spaced)]


def measure_of(text: str) -> Measure:
    words = words_of(text)
    said = set(words)
    unit = _UNIT.search(" ".join(words))
    directions = [letter for letter, names in [("I", _IMPORT), ("E", _EXPORT)] if said & names]
    is_reactive = None
    if said & _REACTIVE or (unit and unit[2] == "var"):
        is_reactive = True
    elif said & _ACTIVE or unit:
        is_reactive = False
    unwanted = ""
    if said & {"gsp", "nbp"}:
        unwanted = "they already include losses"
    elif unit and unit[2] == "va":
        unwanted = "they are of apparent power"
    elif "gas" in said or re.search(r"(?i)\bm[3³]", text):
        unwanted = "they are of gas"
    return Measure(
        directions[0] if len(directions) == 1 else "",
        is_reactive,
        f"{unit[1]}w{'h' if unit[3] else ''}" if unit else "",
        unwanted,
    )


def flag_of(text: str, heading: str) -> int | None:
    """None if it is not known as a flag. Yes and No answer the heading."""
    word = text.lower()
    if word in _ANSWERS:
        asks_if_actual = "act" in heading.lower() and "est" not in heading.lower()
        return ACTUAL if _ANSWERS[word] == asks_if_actual else PLAIN_ESTIMATE
    if not word or _ACTUAL.fullmatch(word):
        return ACTUAL
    if _ESTIMATE.fullmatch(word):
        return PLAIN_ESTIMATE
    return FLAGS.numbers.get(text.upper())


def looks_like_mpan(text: str) -> bool:
    return bool(_MPAN.fullmatch(re.sub("[ -]", "", text)))


def mpan_of(text: str) -> int:
    """From its core, or its full 21 digits."""
    if re.fullmatch(r"[0-9][.,][0-9]+[eE]\+?12", text):
        raise Refused(f"{shown(text)} is an MPAN that a spreadsheet has rounded: save that column as text")
    match = _MPAN.fullmatch(re.sub("[ -]", "", text))
    return parse_mpan(match[1] if match else text)
