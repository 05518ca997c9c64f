"""What every table of readings, and every legacy flow of them, is read into."""

from dataclasses import dataclass

from flows.columns import Array, Codes, Columns, Instants, WattHours

OWN_QUANTITY = 0
"""In place of a quantity, when the file gives none: that of the MPAN's registration."""
PLAIN_ESTIMATE = 255
"""In place of a flag, when the file says only "estimated". The MPAN's segment decides which flag that is."""


@dataclass
class ReadingRows(Columns):
    """One row a reading, in the file's order. A blank cell is no reading, and has no row."""

    mpan: Array
    quantity: Codes
    end: Instants
    wh: WattHours
    flag: Codes
    line: Array
    """Where it stands in its file, from 1."""
