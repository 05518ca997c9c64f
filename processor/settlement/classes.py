"""Consumption Component Classes (§3, Appendix 1).

classes.csv holds the appendix's facts, with two corrections. Class 137 takes E5, as its losses twin does, where
E6 is printed twice. E10 is left out of 138 and 141, because no message can carry it.
"""

import csv
from collections.abc import Iterable
from datetime import date
from pathlib import Path

import numpy as np

from flows.columns import Codes, Mask
from flows.tabular.tables import ComponentClass
from flows.vocabulary import FLAGS
from processor.errors import RunFailed
from processor.settlement.defaults import DEFAULT_FLAGS

UNSETTLED = 0


def built_in_classes() -> list[ComponentClass]:
    with Path(__file__).with_name("classes.csv").open(newline="") as file:
        _, *rows = csv.reader(file)
    return [ComponentClass(int(row[0]), row[1], row[2], row[3], row[4], row[5], date.min) for row in rows]


def _separator(segment: str, connection: str) -> str:
    """Connection type separates classes only in the Advanced segment, where U counts as W."""
    return connection if segment == "A" and connection != "U" else "W"


class Classes:
    """The classes of one day. Arrays hold a consumption class as its *slot*: a small number, 0 if unsettled."""

    def __init__(self, loaded: Iterable[ComponentClass] = ()) -> None:
        """A loaded row replaces the built-in class of its number, and wins any flag that both would take."""
        self.by_id: dict[int, ComponentClass] = {}
        for row in (*built_in_classes(), *loaded):
            self.by_id.pop(row.ccc, None)  # So that it goes to the end, where it wins its flags.
            self.by_id[row.ccc] = row
        consumption = [row for row in self.by_id.values() if row.component == "C"]
        self.ids = [UNSETTLED, *(row.ccc for row in consumption)]
        self._slots = {
            (row.segment, row.quantity, _separator(row.segment, row.connection_type), flag): slot
            for slot, row in enumerate(consumption, 1)
            for flag in row.flags.split()
        }
        losses = {_likeness(row): row.ccc for row in self.by_id.values() if row.component == "L"}
        self._twins = {row.ccc: losses.get(_likeness(row)) for row in consumption}

    def slots(self, segment: str, quantity: str, connection: str) -> tuple[Codes, Mask]:
        """For each flag's number, its slot, and whether that is borrowed from the default flag for want of its own."""
        kind = segment, quantity, _separator(segment, connection)
        own = np.array([self._slots.get((*kind, flag), UNSETTLED) for flag in FLAGS.texts], np.int16)
        is_borrowed = own == UNSETTLED
        is_borrowed[0] = False  # Flag 0 is no reading, which stays unsettled.
        default_flag = FLAGS.numbers[DEFAULT_FLAGS[segment, quantity]]
        return np.where(is_borrowed, own[default_flag], own), is_borrowed

    def is_import(self, ccc: int) -> bool:
        return self.by_id[ccc].quantity == "AI"

    def twin(self, ccc: int) -> int:
        """The class that takes a consumption class's losses."""
        twin = self._twins[ccc]
        if not twin:
            raise RunFailed(
                f"class {ccc} has no losses class with the same segment, quantity, connection type and flags"
            )
        return twin


def _likeness(row: ComponentClass) -> tuple[object, ...]:
    """What a consumption class and its losses twin have in common."""
    return row.segment, row.quantity, _separator(row.segment, row.connection_type), frozenset(row.flags.split())
