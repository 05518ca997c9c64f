"""Layouts with a row a reading, which is placed by its time or its period number."""

import re

from flows.readings.layout import Channel, Layout
from flows.readings.stamps import ABSENT, any_stamp, is_range
from flows.readings.words import measure_of, words_of

_AMOUNT = {"consumption", "energy", "usage", "value", "reading", "read", "volume", "import", "export", "demand"}
_AMOUNT |= {"ai", "ae", "ri", "re", "power", "advance"}
_QUALIFIER = {"hh", "half", "hour", "hourly", "meter", "metered", "active", "reactive", "electricity", "elec", "in"}
_QUALIFIER |= {"per", "period", "interval", "total", "lag", "lead", "imported", "exported", "used", "quantity", "min"}
_PERIOD = re.compile(r"(?:sett(?:lement)? ?)?(?:period|sp|hh|half hour|interval|slot)(?: ?(?:id|no|num|number))?")
_START = {"start", "starts", "starting", "from", "begin", "beginning"}
_END = {"end", "ends", "ending", "to", "until"}
_WHEN = re.compile(r"date|time|tstp|stamp|period|interval|day|utc|gmt|^(?:start|end|from|to|when|ts|dt|hh)\b")
_NOT_WHEN = re.compile(r"\b(?:run|created|updated|received|modified|exported|loaded|inserted|effective|file)\b")
_OURS = {"mpan", "period end", "kwh"}


def dated_columns(headings: list[str], sample: list[str]) -> list[int]:
    """Those whose first cell is a date, or failing that, those that are headed as if it should be."""
    worded = [" ".join(words_of(heading)) for heading in headings]
    named = [column for column, words in enumerate(worded) if _WHEN.search(words) and not _NOT_WHEN.search(words)]
    stamps = {column: any_stamp(sample[column]) for column in named}
    dated = [column for column, stamp in stamps.items() if stamp and stamp.day != ABSENT]
    return dated or [column for column in named if re.search("date|stamp|period (?:end|start)", worded[column])][:1]


def long_layout(headings: list[str], sample: list[str], dated: list[int]) -> Layout | None:
    channels = [Channel([column], measure_of(text)) for column, text in enumerate(headings) if _is_amount(text)]
    if any(channel.measure.unit for channel in channels):  # Then a bare `Reading` is the register's.
        channels = [channel for channel in channels if channel.measure.unit or channel.measure.direction]
    if not channels:
        return None
    worded = [" ".join(words_of(heading)) for heading in headings]
    stamps = {column: any_stamp(cell) for column, cell in enumerate(sample) if _WHEN.search(worded[column])}
    timed = [column for column, stamp in stamps.items() if stamp and stamp.seconds != ABSENT]
    times = [column for column in timed if (stamps[column] or [0])[0] == ABSENT]
    periods = [column for column, words in enumerate(worded) if _PERIOD.fullmatch(words) and column not in timed]
    layout = Layout(headings, _best(dated, headings), channels, is_ours=set(worded) >= _OURS)
    whole = [
        column for column in dated if column in timed or not re.fullmatch(r"(?:\w+ )?(?:date|day)", worded[column])
    ]
    if whole:
        layout.date = _best(whole, headings)
    if times and not (whole and _side(headings[layout.date])):
        layout.time = _best(times, headings)
    elif periods and not (whole and (_side(headings[layout.date]) or "time" in worded[layout.date])):
        layout.period = periods[0]
        layout.name = "a row a reading, by period number"
        return layout
    label = layout.date if layout.time is None else layout.time
    layout.labels = "start" if is_range(sample[label]) else _side(headings[label])
    if layout.labels == "start":
        others = whole if layout.time is None else times
        layout.finish = next((column for column in others if _side(headings[column]) == "end"), None)
    if layout.is_ours:
        layout.name = "the Readings table"
    return layout


def _is_amount(heading: str) -> bool:
    words = set(words_of(heading))
    units = {word for word in words if measure_of(word).unit}
    return bool(words & _AMOUNT or units) and words <= _AMOUNT | _QUALIFIER | units


def _side(heading: str) -> str:
    words = set(words_of(heading))
    if words & _START:
        return "start"
    return "end" if words & _END else ""


def _best(columns: list[int], headings: list[str]) -> int:
    """The one that leaves least in doubt."""

    def doubt(column: int) -> tuple[bool, int]:
        return "utc" not in headings[column].lower(), ["start", "end", ""].index(_side(headings[column]))

    return min(columns, key=doubt)
