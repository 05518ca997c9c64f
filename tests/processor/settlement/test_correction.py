"""GSP Group correction. Unless a test says otherwise, one MPAN imports 1 kWh a period in class 108, with no losses."""

import json
import random
from datetime import date
from decimal import Decimal
from fractions import Fraction

import jsonschema
import pytest

from flows.tabular.tables import CorrectionFactor, ScalingWeight, Take
from processor.errors import RunFailed
from processor.settlement.classes import Classes
from processor.settlement.correction.day import Inputs, correct_day
from processor.settlement.exceptions import Exceptions
from processor.settlement.totals.volumes import ClassVolume
from tests.support.cases import cases
from tests.support.correction import EXPORTER, UNIT, factors, takes, weights
from tests.support.files import bm_units, loss_factor
from tests.support.market import DAY, MPAN, at
from tests.support.messages import readings
from tests.support.notices import WEEK_BEFORE, disconnection
from tests.support.paths import SHARED
from tests.support.registration import register

CLASSES = Classes()
TODAY = date.fromisoformat(DAY)
IMPORT = ClassVolume("_C", UNIT, 108, "ALFA", [1000], [1], 1000)


def corrected(volumes=(IMPORT,), given=(), taken=(), weighted=((108, "1"),), run_type="SF"):
    """Of period 1. Each factor and take comes with its run type. With the result come its exceptions."""
    inputs = Inputs(
        [CorrectionFactor("_C", TODAY, 1, Decimal(factor), Decimal(1), kind) for factor, kind in given],
        [Take("_C", TODAY, 1, wh, kind) for wh, kind in taken],
        [ScalingWeight(ccc, Decimal(weight), TODAY) for ccc, weight in weighted],
    )
    exceptions = Exceptions()
    return correct_day(volumes, {}, inputs, run_type, CLASSES, exceptions), [case.kind for case in exceptions.cases()]


@cases(
    "inputs, wh, exceptions",
    {
        "its own type's factor": ({"given": [("1.1", "SF"), ("1.2", "II"), ("1.3", "R1"), ("1.4", None)]}, 1100, []),
        "the latest earlier type's": (
            {"given": [("1.1", "R1"), ("1.2", "II"), ("1.4", None)], "run_type": "RF"},
            1100,
            [],
        ),
        "one with no type": ({"given": [("1.4", None), ("1.3", "R1")]}, 1400, []),
        "never a later type's": ({"given": [("1.3", "R1")]}, 1000, ["no-correction-factor"]),
        "a negative factor": ({"given": [("-0.5", None)]}, -500, []),
        "a factor before a take": ({"given": [("1.1", None)], "taken": [(1200, "SF")]}, 1100, []),
        "a take before a later type's factor": ({"given": [("1.1", "RF")], "taken": [(1200, None)]}, 1200, []),
        "the nearest earlier take": ({"taken": [(1100, "SF"), (1200, "II"), (1300, "R2")], "run_type": "R1"}, 1100, []),
        "else the nearest later one": ({"taken": [(1300, "R2"), (1400, "RF")]}, 1300, []),
        "a take with no type that came last": ({"taken": [(1100, "SF"), (1200, None)]}, 1200, []),
        "but not one that came first": ({"taken": [(1200, None), (1100, "II")]}, 1100, []),
        "a derived factor of 1.5": ({"taken": [(1500, None)]}, 1500, []),
        "one of 0.5": ({"taken": [(500, None)]}, 500, []),
        "one that is higher": ({"taken": [(1501, None)]}, 1501, ["implausible-correction-factor"]),
        "one that is lower": ({"taken": [(-20, None)]}, -20, ["implausible-correction-factor"]),
        "no weight": ({"taken": [(1200, None)], "weighted": []}, 1000, ["no-correction-factor", "no-scaling-weight"]),
    },
)
def test_a_run_is_allocated_by(inputs, wh, exceptions):
    result, found = corrected(**inputs)
    assert ([each.wh for each in result.allocated], found) == ([wh], exceptions)


def test_a_group_with_neither_factors_nor_a_take_has_no_output_and_no_exception():
    result, exceptions = corrected([IMPORT._replace(gsp_group="_A")], taken=[(1200, None)], weighted=[])
    assert (any(result), exceptions) == (False, [])


def test_an_absurd_factor_fails_the_run_with_a_reason():
    with pytest.raises(RunFailed, match="GSP Group _C are too large"):
        corrected(given=[("999999999", None)], weighted=[(108, "999999999")])


@pytest.mark.parametrize("seed", range(200))
def test_derived_factors_make_a_gsp_group_add_up_to_its_take(seed):
    """Each BM Unit is rounded by at most half a watt-hour, and the factor by half of its ninth place."""
    chance = random.Random(seed)
    size = 10 ** chance.randint(1, 9)
    weighted = {ccc: Decimal(chance.choice([0, chance.randint(1, 300)])) / 100 for ccc in CLASSES.by_id} | {
        108: Decimal(1)
    }
    volumes = [IMPORT]
    for unit in range(chance.randint(1, 12)):
        for ccc in chance.sample(sorted(CLASSES.by_id), chance.randint(1, 10)):
            wh = chance.randint(0, size)
            volumes.append(ClassVolume("_C", f"UNIT{unit}", ccc, "ALFA", [wh], [1], wh))
    take = chance.randint(-size, 20 * size)

    result, _ = corrected(volumes, taken=[(take, None)], weighted=weighted.items())
    [factor] = result.factors
    assert factor.import_factor + factor.export_factor == 2
    weighted_wh = sum(volume.wh[0] * Fraction(weighted[volume.ccc]) for volume in volumes)
    rounding = (len(result.allocated) + weighted_wh / 10**9) / 2
    assert abs(sum(each.wh for each in result.allocated) - take) <= rounding


@pytest.fixture
def run(site):
    """Import is 1,000 Wh with 55 of losses, and export 500. Weighted by 1, 2 and 0.5, they make 1,360.

    The take is 136 above their net 555, so the factors are 1.1 and 0.9. Period 35 has a disconnection of 2,000 Wh.
    """
    return site.settle(
        register(),
        *EXPORTER,
        bm_units(UNIT),
        readings(),
        readings(kwh="3.000", day=WEEK_BEFORE),
        loss_factor("1.055"),
        weights(),
        takes("0.000691"),
        *disconnection(at("17:00"), at("17:30"), (MPAN,)),
    )


def test_a_run_publishes_what_is_allocated_and_corrects_disconnections_alike(site, run):
    assert run.rows("allocated", "SAA") == [(UNIT, period, "0.000691") for period in range(1, 49)]  # 1100 + 66 - 475
    assert run.rows("allocated-disconnection", "SAA") == [(UNIT, 35, "0.002332")]  # 2200 + 132
    assert run.exceptions() == []

    [report] = run.reports("REP-003", "ALFA")
    assert report["REP003-R024"][47] == {
        "settlementPeriodID": 48,
        "groupCorrectionFactorImport": "1.100000000",
        "groupCorrectionFactorExport": "0.900000000",
    }
    [unit] = report["REP003-R015"][0]["REP003-R016"]
    assert list(unit["R021"].values()) == ["0.026640", "0.033168", 2]
    energy, losses = unit["REP003-R017"][:2]
    assert [each["R017"]["GSPGroupCorrectionScalingWeight"] for each in (energy, losses)] == ["1.00", "2.00"]
    assert list(energy["REP003-R018"][0].values()) == [DAY, 1, "0.001000", "0.001100", None, None]
    assert list(losses["REP003-R018"][0].values()) == [DAY, 1, None, None, "0.000055", "0.000066"]
    assert list(losses["R019"].values()) == ["0.000000", "0.002640", "0.000000", "0.003168"]
    assert list(unit["REP003-R051"][0]["R023"].values()) == ["0.002200", "0.000132"]

    site.send(factors("1.2", "1", periods=[1]))
    assert [row[2] for row in site.run().rows("allocated", "SAA")[:2]] == ["0.000777", "0.000691"]  # 1200 + 77 - 500
    assert site.cli("check").status == 0


@pytest.mark.skipif(not SHARED.is_dir(), reason="Elexon's schemas are not beside the checkout")
def test_rep_003_is_valid_against_elexons_schema(run):
    [path] = run.files("REP-003")
    [message] = json.loads(path.read_text())
    [message["payload"]["CustomBlock"]["schema"]] = run.reports("REP-003", "ALFA")
    jsonschema.validate(message["payload"], json.loads((SHARED / "dip/schemas/REP-003.json").read_text()))
