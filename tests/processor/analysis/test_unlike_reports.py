"""Files that `reconcile` must not take for agreement."""

import pytest

from tests.support.files import loss_factor_classes, table
from tests.support.market import DAY, LATER, MPAN, at
from tests.support.messages import readings
from tests.support.registration import change_supplier, register


@pytest.mark.parametrize("kind", ["REP-006", "REP-002", "REP-002B", "D0387"])
def test_the_same_figures_in_another_run_type_do_not_agree(site, kind):
    pair = table("msid_pairs", f"{MPAN},,T,F,{DAY},"), table("delivered_volumes", f"{MPAN},{DAY},1,absvd,0.1")
    own = site.settle(register(), readings(), loss_factor_classes({"101": "A"}), *pair)
    assert "They agree." in site.cli("reconcile", 1, *own.files(kind)).stdout
    result = site.cli("reconcile", 1, *site.run(DAY, "R1").files(kind))
    assert result.status == 1 and "They agree" not in result.stdout
    assert "is of run type 'R1', but run 1 is SF" in result.stdout


def test_a_report_of_which_the_run_has_nothing_does_not_agree_within_a_tolerance(site):
    pair = table("msid_pairs", f"{MPAN},,T,F,{DAY},"), table("delivered_volumes", f"{MPAN},{DAY},1,absvd,0.1")
    site.settle(register(), readings(), *pair)
    later = site.settle(change_supplier("BRAV", at("00:00"), sent=LATER))
    result = site.cli("reconcile", 1, *later.files("D0387"), "--tolerance", "1")
    assert result.status == 1 and "They agree" not in result.stdout
    assert "none of the figures in their D0387 for supplier BRAV" in result.stdout
