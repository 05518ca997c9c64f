"""Whose charges a workbook has, and when they apply."""

import re
from datetime import date

from flows.charges.columns import parsed
from flows.documents.context import Context
from flows.documents.grid import Cell, Grid
from flows.errors import Refused, shown
from flows.notes import Notes
from flows.tabular import cells, dates
from flows.vocabulary import GSP_GROUPS, HOSTS

_COMPANY = r"^company( and licen[cs]e)? name$"
_FROM = r"^effective (from( date)?|date):?$"
_TO = r"^effective to( date)?:?$"
_STATUS = r"^status:?$"
_MPID = r"^distributor mpid$"
_GROUP = r"^gsp group$"
_LABELS = (_COMPANY, _FROM, _TO, _STATUS, _MPID, _GROUP, r"^(charging )?year:?$")
_TITLE = r"effective (?:from|between) (.+?[0-9]{4})"
_HOME_GROUPS = {mpid: group for group, (mpid, _) in HOSTS.items()}


def group_ending(name: str) -> str | None:
    """An embedded distributor ends its name, and sometimes its sheets' names, with a GSP Group."""
    return name[-2:] if name[-2:] in GSP_GROUPS.all else None


def network(overview: Grid, context: Context) -> tuple[str, str]:
    """The distributor's MPID and the GSP Group. No published workbook states the first."""
    options = context.options
    stated = _value(overview, _MPID)
    distributor = options.distributor or (stated and parsed(stated, cells.participant))
    if not distributor:
        raise Refused("it is a charging workbook, which does not state its distributor's MPID: give --distributor")
    if stated and stated.text.upper() != distributor:
        context.notes.add(f"{stated.place}: it says {shown(stated.text)}, but was taken as {distributor}'s, as told")
    company = _value(overview, _COMPANY)
    group = _value(overview, _GROUP)
    own_group = parsed(group, cells.choice(GSP_GROUPS.all)) if group else company and group_ending(company.text)
    chosen = options.gsp_group or own_group or _HOME_GROUPS.get(distributor)
    if not chosen:
        raise Refused(f"{distributor} is the host of no GSP Group, and the workbook names none: give --gsp-group")
    if own_group and own_group != chosen:
        context.notes.add(f"it says that it is for GSP Group {own_group}, but was taken for {chosen}, as told")
    return distributor, chosen


def company(overview: Grid) -> str:
    cell = _value(overview, _COMPANY)
    return " ".join(cell.text.split()) if cell else ""


def effective_dates(overview: Grid, annex_1: Grid, notes: Notes) -> tuple[date, date]:
    """With no end stated, it is that of the charging year: 31 March."""
    start = _value(overview, _FROM) or _date_in_title(annex_1)
    first = parsed(start, dates.day)
    end = _value(overview, _TO)
    last = parsed(end, dates.day) if end else date(min(first.year + (first.month > 3), date.max.year), 3, 31)
    if last < first:
        raise (end or start).refusal(f"the charges end on {last}, before they start on {first}")
    status = _value(overview, _STATUS)
    if status and status.words != "final":
        notes.add(f"{status.place}: its status is {shown(status.text)} and not Final, but it is used all the same")
    return first, last


def _date_in_title(annex_1: Grid) -> Cell:
    for title in annex_1.find(_TITLE):
        return title._replace(text=re.findall(_TITLE, title.words)[0])
    raise annex_1.refusal("its title gives no date, and there is no sheet 'Overview' with one under 'Effective From'")


def _value(overview: Grid, label: str) -> Cell | None:
    """What is under a label if the labels are in a row, and otherwise what is beside it."""
    for found in overview.find(label):
        beside = overview.at(found.row, found.column + 1)
        below = overview.at(found.row + 1, found.column)
        is_row = any(_is_label(cell) for cell in overview.rows[found.row].values() if cell != found)
        value = below if is_row or not beside.text else beside
        if value.text and not _is_label(value):
            return value
    return None


def _is_label(cell: Cell) -> bool:
    return any(re.search(label, cell.words) for label in _LABELS)
