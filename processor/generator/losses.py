"""Line Loss Factors for the day: a zipped D0265 from each distributor."""

import zipfile
from collections.abc import Iterator
from pathlib import Path

from flows.amounts import UNIT_FACTOR, format_scaled
from flows.periods import DAY
from flows.pipe.envelope import pool_flow
from processor.generator.participants import Participant, distributors
from processor.generator.premises import PREMISES, clock_hour
from processor.generator.recipe import Recipe

_RECIPIENT = ("G", "CAPG")
_UNIX = 3


def write_loss_factors(recipe: Recipe, folder: Path) -> Iterator[Path]:
    created = recipe.settlement_day.start - DAY
    for distributor in distributors(recipe.gsp_groups):
        sender = (distributor.role, distributor.mpid)
        flow = pool_flow("D0265001", sender, _RECIPIENT, created, _records(recipe, distributor))
        stem = f"D0265-{distributor.mpid}-{recipe.day}"
        member = zipfile.ZipInfo(f"{stem}.ptf")  # dated 1980, not by the clock
        member.create_system = _UNIX
        member.external_attr = 0o644 << 16
        path = folder / f"standing-{stem}.zip"
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr(member, flow, zipfile.ZIP_DEFLATED)
        yield path


def _records(recipe: Recipe, distributor: Participant) -> Iterator[str]:
    day = recipe.settlement_day
    random = recipe.random(f"losses of {distributor.mpid}")
    loadings = [_loading(clock_hour(end - day.seconds)) for end in day.ends]
    yield f"DIS|{distributor.mpid}"
    for premises in PREMISES:
        for tariff in premises.tariffs:
            losses = premises.losses * random.uniform(0.8, 1.2)
            yield f"LLF|{tariff}"
            yield f"SDT|{recipe.day:%Y%m%d}"
            for period, loading in enumerate(loadings, 1):
                yield f"SPL|{period}|{format_scaled(UNIT_FACTOR + round(losses * loading), 3)}"


def _loading(hour: float) -> float:
    """Losses are least at night and greatest in the evening peak."""
    if hour < 7:
        return 0.75
    return 1.25 if 16 <= hour < 19 else 1.0
