"""Layouts with a row a day: runs of columns that are headed by a day's times or period numbers."""

import re
from dataclasses import dataclass
from itertools import pairwise

from flows.periods import DAY
from flows.readings.layout import Channel, Extras, Layout
from flows.readings.stamps import HOUR, TIME, seconds_of
from flows.readings.words import measure_of, words_of

_FEWEST = 46
_NUMBER = re.compile(r"[0-9]{1,4}(?:\.0)?(?![0-9])")
_FLAG = re.compile(r"flag|type|ind|(?<![a-z])(?:est|ut|dq|act|ae?/e|[fq](?![a-z]))|estim|status|quality")
_OTHER = re.compile(r"cost|price|rate|charge|co2|carbon|£|factor|temp")
_CLOCK_CHANGE = re.compile(r"(?:time|clock)[ _]?change|dst|extra", re.IGNORECASE)
_TOTAL = {"total", "totals", "totalunits", "sum", "daily"}


@dataclass
class _Run:
    wording: str
    """What its headings share."""
    columns: list[int]
    minutes: int
    labels: str = ""
    """Blank if the headings are numbers."""
    extras: Extras = "last"


def wide_layout(headings: list[str], sample: list[str], date: int) -> Layout | None:
    values: list[_Run] = []
    flags: list[_Run] = []
    for run in _runs(headings):
        is_repeat = any(run.wording == other.wording for other in values)
        holds_words = all(sample[column].isalpha() for column in run.columns[:2] + run.columns[-6:-4])
        if is_repeat or _FLAG.search(run.wording) or (holds_words and len(sample[run.columns[0]]) != 4):
            flags.append(run)
        elif not _OTHER.search(run.wording):
            values.append(run)
    if not values or len({(run.minutes, run.labels) for run in values}) > 1:
        return None
    channels = [Channel(run.columns, measure_of(run.wording), extras=run.extras) for run in values]
    for number, channel in enumerate(channels):
        channel.flags = flags[number].columns if number < len(flags) else _flags_beside(channel.values, headings)
    _find_totals(channels, headings, {column for run in values + flags for column in run.columns})
    first = values[0]
    name = f"a row a day, in {len(first.columns)} columns"
    return Layout(headings, date, channels, name, first.minutes, bool(first.labels), labels=first.labels)


def _runs(headings: list[str]) -> list[_Run]:
    groups: dict[tuple[str, bool], list[tuple[int, int]]] = {}
    for column, heading in enumerate(headings):
        time = TIME.search(heading)
        numbers = list(_NUMBER.finditer(heading))
        if time:
            groups.setdefault((TIME.sub("#", heading).lower(), True), []).append((column, seconds_of(time)))
        elif numbers:
            wording = _NUMBER.sub("#", heading).lower()
            groups.setdefault((wording, False), []).append((column, int(numbers[-1][0].removesuffix(".0"))))
    runs = []
    for (wording, is_timed), members in groups.items():
        if len(members) < _FEWEST - 1:
            continue
        before = members[0][0] - 1
        if members[0][1] == 2 and before >= 0 and re.search(r"(?<![0-9])0?1$", headings[before]):
            members.insert(0, (before, 1))  # The first heading alone says what the columns hold.
            wording = _NUMBER.sub("#", headings[before]).lower()
        for part in _apart(members):
            columns = [column for column, _ in part]
            marks = [mark for _, mark in part]
            run = _timed(wording, columns, marks) if is_timed else _numbered(wording, columns, marks)
            if run:
                runs.append(_with_extras(run, headings))
    return runs


def _apart(members: list[tuple[int, int]]) -> list[list[tuple[int, int]]]:
    """Values and flags may have the same headings, in pairs or one set after the other."""
    marks = [mark for _, mark in members]
    half = len(marks) // 2
    if marks[::2] == marks[1::2]:
        return [members[::2], members[1::2]]
    if marks[:half] == marks[half:]:
        return [members[:half], members[half:]]
    return [members]


def _numbered(wording: str, columns: list[int], numbers: list[int]) -> _Run | None:
    if sorted(numbers) != list(range(1, len(numbers) + 1)):  # They may be times with no colon.
        return _timed(wording, columns, [number // 100 * HOUR + number % 100 * 60 for number in numbers])
    for minutes in (30, 15, 10, 5):
        if 23 * 60 <= len(numbers) * minutes <= 25 * 60:
            return _Run(wording, [column for _, column in sorted(zip(numbers, columns, strict=True))], minutes)
    return None


def _timed(wording: str, columns: list[int], times: list[int]) -> _Run | None:
    step = times[1] - times[0]
    if step not in (300, 600, 900, 1800) or times[0] not in (0, step):
        return None
    usual: list[int] = []
    extra: list[tuple[int, int]] = []
    for column, time in zip(columns, times, strict=True):
        if len(usual) < DAY // step and time % DAY == (times[0] + len(usual) * step) % DAY:
            usual.append(column)
        else:
            extra.append((column, time))
    if len(usual) != DAY // step or len(extra) not in (0, HOUR // step):
        return None
    extras: Extras = "last"
    if extra and extra[0][1] % DAY != times[0]:
        extras = "repeated" if extra[0][1] == HOUR + times[0] else "unplaced"
    return _Run(wording, usual + [column for column, _ in extra], step // 60, "end" if times[0] else "start", extras)


def _with_extras(run: _Run, headings: list[str]) -> _Run:
    """Columns such as `Time Change` do not say whether they hold the repeated hour or the last."""
    stride = abs(run.columns[1] - run.columns[0])
    following = [run.columns[-1] + stride * step for step in range(1, 60 // run.minutes + 1)]
    is_usual_day = len(run.columns) * run.minutes == 24 * 60
    if is_usual_day and following[-1] < len(headings) and all(_CLOCK_CHANGE.search(headings[c]) for c in following):
        run.columns += following
        run.extras = "unplaced"
    return run


def _flags_beside(values: list[int], headings: list[str]) -> list[int]:
    """Columns between the values, which all have one heading, though a program may have numbered its repeats."""
    if any(second - first != 2 for first, second in pairwise(sorted(values))):
        return []
    plain = [*map(words_of, headings), []]
    between = plain[values[0] + 1]
    if between and not _FLAG.search(" ".join(between)):
        return []
    is_before = values[0] > 0 and plain[values[0] - 1] == between and plain[max(values) + 1] != between
    columns = [column + (-1 if is_before else 1) for column in values]
    return [column for column in columns if column < len(headings)]


def _find_totals(channels: list[Channel], headings: list[str], taken: set[int]) -> None:
    for column, heading in enumerate(headings):
        if column in taken or not _TOTAL & set(words_of(heading)) or _OTHER.search(heading.lower()):
            continue
        if re.search(r"(?i)max|min|peak|night|av(?:era)?g|est|act(?:ual)?\b|count|periods|month", heading):
            continue
        said = measure_of(heading)
        for channel in channels:
            if channel.total is None and bool(said.is_reactive) == bool(channel.measure.is_reactive):
                channel.total = column
                break
