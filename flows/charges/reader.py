"""Reading a charging workbook, whole or not at all."""

from collections.abc import Iterator
from dataclasses import dataclass

from xxhash import xxh3_128_hexdigest

from flows.charges import overview
from flows.charges.annex_1 import read_tariffs
from flows.charges.bands import super_red_times
from flows.charges.columns import Reading
from flows.charges.ehv import read_sites
from flows.charges.records import EhvSite, Schedule, Tariff, TimeBands
from flows.documents.context import Context
from flows.documents.document import Sheets
from flows.documents.grid import Grid, annex_of
from flows.errors import Refused, shown
from flows.mpan import SHORT_CODE_UNIT
from flows.notes import Notes
from flows.vocabulary import HOSTS

TITLE = "Charging workbook"
KIND = "charges"
"""The name by which a permit knows it."""


@dataclass
class ChargingWorkbook:
    schedule: Schedule
    fingerprint: str
    """Of the cells that were read, and whose they were taken to be. It tells a repeat under any name."""


def read_workbook(name: str, sheets: Sheets, context: Context) -> Iterator[ChargingWorkbook]:
    if context.permit:
        context.permit.check([KIND], None)
    front = next((load() for title, load in sheets.items() if "overview" in title.lower()), Grid("Overview"))
    distributor, group = overview.network(front, context)
    if context.permit:
        context.permit.check_id(distributor)
    annex_1, annex_2, annex_6 = (_annex(sheets, number, group) for number in ("1", "2", "6"))
    if not annex_1:
        raise Refused("the charging workbook has no visible sheet whose name starts 'Annex 1'")

    reading = Reading(name, Notes())
    first, last = overview.effective_dates(front, annex_1, reading.notes)
    tariffs: dict[str, Tariff] = {}
    with reading.going_on():
        tariffs = read_tariffs(annex_1, reading)
    super_red = TimeBands(())
    if annex_2:
        with reading.going_on():
            super_red = super_red_times(annex_2, reading.notes)
    else:
        reading.notes.add("it has no Annex 2, which would list the EHV sites")
    ehv_annexes = [grid for grid in (annex_2, annex_6) if grid]
    sites = read_sites(ehv_annexes, super_red, first, reading)
    reading.faults.raise_if_any()

    schedule = Schedule(distributor, group, first, last, tariffs, sites)
    for note in (_summary(schedule, overview.company(front)), *_doubts(distributor, sites), *reading.notes.lines()):
        context.notes.add(note)
    cells = repr((distributor, group, front, annex_1, ehv_annexes))
    yield ChargingWorkbook(schedule, xxh3_128_hexdigest(cells.encode(errors="replace")))


def _annex(sheets: Sheets, number: str, group: str) -> Grid | None:
    """A workbook may have a sheet of each annex for each of several GSP Groups."""
    titles = [title for title in sheets if annex_of(title) == number]
    if len(titles) > 1:
        titles = [title for title in titles if overview.group_ending(title.strip()) == group] or titles
    if len(titles) > 1:
        raise Refused(f"the sheets {shown(titles[0])} and {shown(titles[1])} are both Annex {number}: hide one")
    return sheets[titles[0]]() if titles else None


def _summary(schedule: Schedule, company: str) -> str:
    mpans = {mpan for site in schedule.sites for mpan in site.mpans}
    return (
        f"read as the charges of {schedule.distributor}{f' ({company})' if company else ''} in GSP Group"
        f" {schedule.gsp_group}, from {schedule.effective_from} to {schedule.effective_to}."
        f" Tariffs: {len(set(schedule.tariffs.values()))}. Ids: {len(schedule.tariffs):,}. EHV MPANs: {len(mpans):,}"
    )


def _doubts(distributor: str, sites: tuple[EhvSite, ...]) -> Iterator[str]:
    """Its MPANs are the only sign of whose a workbook is."""
    codes = {mpan // SHORT_CODE_UNIT for site in sites for mpan in site.mpans}
    hosts = [mpid for mpid, code in HOSTS.values() if code in codes]
    if len(hosts) == 1 and hosts != [distributor]:
        yield f"its EHV sites have MPANs of {hosts[0]}, and not of {distributor}: if that is a slip, withdraw it"
