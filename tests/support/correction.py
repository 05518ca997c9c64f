"""Builders of the inputs of GSP Group correction."""

from processor.settlement.classes import built_in_classes
from tests.support.files import table
from tests.support.market import DAY, OTHER_MPAN
from tests.support.messages import readings
from tests.support.registration import register

UNIT = "2__CALFA000"
PERIODS = range(1, 49)
EXPORTER = [register(OTHER_MPAN, direction="E", tariff="9"), readings(kwh="0.500", mpan=OTHER_MPAN, quantity="AE")]


def weights(of_import="1", since="2020-01-01"):
    """Export weighs 0.5, and all losses 2."""

    def weight(row):
        return "2" if row.component == "L" else of_import if row.quantity == "AI" else "0.5"

    return table("scaling_weights", *(f"{row.ccc},{weight(row)},{since}" for row in built_in_classes()))


def factors(on_import, on_export, periods=PERIODS):
    return table("correction_factors", *(f"_C,{DAY},{period},{on_import},{on_export}" for period in periods))


def takes(mwh):
    return "gsp_group,settlement_date,period,take_mwh\n" + "".join(f"_C,{DAY},{n},{mwh}\n" for n in PERIODS)
