"""A run's published volumes, added up for people."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from flows.errors import one_of, shown
from flows.tabular.tables import CLASSES, ComponentClass
from processor.errors import Failure
from processor.settlement.classes import Classes
from processor.settlement.totals.volumes import ClassVolume
from processor.state import finality
from processor.store import tables
from processor.store.database import Database
from processor.store.runs import Run


@dataclass
class Total:
    import_wh: int = 0
    export_wh: int = 0
    import_losses_wh: int = 0
    export_losses_wh: int = 0

    @property
    def losses_wh(self) -> int:
        """On import, less those on export."""
        return self.import_losses_wh - self.export_losses_wh


def classes_of(db: Database, run: Run) -> dict[int, ComponentClass]:
    return Classes(tables.read(db, CLASSES, finality.view_of(db, run).sight, run.settlement_date)).by_id


def totals_by(
    field: str, volumes: Iterable[ClassVolume], classes: dict[int, ComponentClass]
) -> list[tuple[str, Total]]:
    """The day's totals for each value of one field of the volumes, such as `supplier`."""
    totals: dict[str, Total] = {}
    for volume in volumes:
        total = totals.setdefault(getattr(volume, field), Total())
        definition = classes[volume.ccc]
        is_import = definition.quantity == "AI"
        # Not `daily_wh`: losses are published rounded in each period, and that is rounded once for the day.
        wh = sum(volume.wh)
        if definition.component == "L" and is_import:
            total.import_losses_wh += wh
        elif definition.component == "L":
            total.export_losses_wh += wh
        elif is_import:
            total.import_wh += wh
        else:
            total.export_wh += wh
    return sorted(totals.items())


def require_suppliers(wanted: Iterable[str], found: Collection[str], among: Sequence[Run]) -> None:
    """A mistyped Supplier would otherwise be shown as one that had settled nothing."""
    for supplier in wanted:
        if supplier not in found:
            where = f"run {among[0].number}" if len(among) == 1 else "those runs"
            others = f": give {one_of(sorted(found))}" if found else ""
            raise Failure(f"nothing was settled for the Supplier {shown(supplier)} in {where}{others}")
