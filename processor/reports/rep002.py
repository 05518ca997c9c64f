"""REP-002, REP-002B and REP-002A: volumes by DUoS tariff, for Suppliers, distributors and hosts (§17.1)."""

from itertools import count, repeat
from operator import attrgetter as by

from msgspec import Struct, field

from flows.amounts import each_as_mwh, format_mwh
from flows.messages.layouts.reports import REP_002, REP_002A, REP_002B
from flows.vocabulary import HOSTS
from processor.reports.envelope import Report, Reporter, grouped
from processor.reports.results import Results
from processor.settlement.totals.duos import TariffVolume


class _Period(Struct, gc=False):
    settlementPeriod: int
    settlementPeriodDuration: int
    totalUncorrectedVolume: str
    totalNumberEnergisedMPANs: int
    totalNumberDeEnergisedMPANs: int


class _EmbeddedPeriod(_Period):
    totalUncorrectedVolume: str = field(name="embeddedTotalUncorrectedVolume")


def send(reporter: Reporter, results: Results) -> None:
    _send_to_suppliers(reporter, results)
    _send_to_distributors(reporter, results)
    _send_to_hosts(reporter, results)


def _send_to_suppliers(reporter: Reporter, results: Results) -> None:
    """REP-002: one message for each Supplier."""
    minutes = results.day.minutes

    for supplier, supplied in grouped(results.duos, by("supplier")):
        networks = [
            {
                "R027": {"distributorID": distributor},
                "REP002-R013": [
                    {"R013": {"GSPGroupID": group}, "REP002-R010": _tariffs(own, minutes, "REP002-R011")}
                    for group, own in grouped(connected, by("gsp_group"))
                ],
            }
            for distributor, connected in grouped(supplied, by("distributor"))
        ]
        report = reporter.run_blocks | {"R009": {"supplierMPID": supplier}, "REP002-R027": networks}
        reporter.send(REP_002, supplier, report)


def _send_to_distributors(reporter: Reporter, results: Results) -> None:
    """REP-002B: one message for each distributor and GSP Group."""
    minutes = results.day.minutes
    for (distributor, group), connected in grouped(results.duos, by("distributor", "gsp_group")):
        suppliers = [
            {"R009": {"supplierMPID": supplier}, "REP002B-R010": _tariffs(own, minutes, "REP002B-R011")}
            for supplier, own in grouped(connected, by("supplier"))
        ]
        reporter.send(REP_002B, distributor, _heading(reporter, distributor, group) | {"REP002B-R009": suppliers})


def _send_to_hosts(reporter: Reporter, results: Results) -> None:
    """REP-002A: one message for each GSP Group that has embedded networks."""
    minutes = results.day.minutes
    for group, hosted in grouped(results.embedded_duos, by("gsp_group")):
        networks = [
            {
                "R006": {"embeddedLDSOID": distributor},
                "REP002A-R010": _tariffs(own, minutes, "REP002A-R012", _EmbeddedPeriod),
            }
            for distributor, own in grouped(hosted, by("distributor"))
        ]
        host = HOSTS[group][0]
        reporter.send(REP_002A, host, _heading(reporter, host, group) | {"REP002A-R006": networks})


def _heading(reporter: Reporter, distributor: str, group: str) -> Report:
    return {"R027": {"distributorID": distributor}, "R013": {"GSPGroupID": group}} | reporter.run_blocks


def _tariffs(
    volumes: list[TariffVolume], minutes: int, periods_key: str, kind: type[_Period] = _Period
) -> list[Report]:
    return [_tariff(volume, minutes, periods_key, kind) for volume in volumes]


def _tariff(volume: TariffVolume, minutes: int, periods_key: str, kind: type[_Period]) -> Report:
    periods = map(kind, count(1), repeat(minutes), each_as_mwh(volume.wh), volume.energised, volume.de_energised)
    return {
        "R010": {
            "DUoSTariffID": volume.tariff,
            "DUoSTariffEnergyDirection": volume.direction,
            "DUoSTariffDomesticPremiseIndicator": volume.domestic,
        },
        periods_key: list(periods),
        "R0105": {
            "dailyTotalVolumeBasedOnActualData": format_mwh(volume.actual_wh),
            "dailyTotalVolumeBasedOnEstimatedData": format_mwh(volume.estimated_wh),
        },
    }
