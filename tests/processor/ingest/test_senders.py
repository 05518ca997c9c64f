"""Folders that are bound to a sender, and .done markers."""

from tests.support.cases import cases
from tests.support.daemon import NEVER
from tests.support.files import bm_units, d0297, loss_factor, table, zipped
from tests.support.market import DAY, DIP_IDS, EVE, MORROW, MPAN, OTHER_MPAN, at
from tests.support.messages import altered, load_shape, readings
from tests.support.registration import change_supplier, register
from tests.support.site import mds

STORAGE = table("storage", f"{MPAN},Battery,{DAY},")
TAKEOVER = altered(register(), senderDIPID=DIP_IDS["ALFA"])
OWN = {"ids": [DIP_IDS["DSVA"], "ALFA", "EELC"]}


@cases(
    ("permit", "content", "reason"),
    {
        "its own readings": (OWN | {"kinds": ["IF-021"]}, [readings()], ""),
        "another's readings": (OWN, [readings(sender="DSVB")], "may not speak for '1400000002'"),
        "registration": ({"kinds": ["IF-021"]}, [register()], "may not send IF-036"),
        "registration, by permission": ({"kinds": ["registration"]}, [register()], ""),
        "registration, from a Supplier": ({"ids": [DIP_IDS["ALFA"]]}, [TAKEOVER], "not a distributor's"),
        "registration, from a distributor": ({"ids": [DIP_IDS["REGS"]]}, [register()], ""),
        "a load shape, from a Supplier": ({"ids": [DIP_IDS["ALFA"], DIP_IDS["LSSV"]]}, [load_shape()], "a Supplier's"),
        "standing data": (OWN, bm_units("2__CALFA000"), "may not send standing-data"),
        "a table in a zip": (OWN, zipped({"a": STORAGE}), "may not send storage"),
        "a table, by permission": (OWN | {"kinds": ["storage"]}, STORAGE, ""),
        "another's loss factors": (OWN, loss_factor("1.100"), "may not speak for 'LOND'"),
        "another's loss factors under its own header": (OWN, loss_factor("1.1").replace("R|LOND", "R|EELC"), "'LOND'"),
        "an allocation to its own unit": (OWN, d0297((MPAN, "2__CALFA001", "20260101")), ""),
        "an allocation to another's unit": (OWN, d0297((MPAN, "2__CBRAV001", "20260101")), "'BRAV'"),
    },
)
def test_a_bound_folder_sends(site, tmp_path, permit, content, reason):
    for key, value in permit.items():
        site.configure("senders.DSVA", key, value)
    site.drop("DSVA/file", content)
    assert site.ingest().status == bool(reason)
    assert reason in "".join(site.quarantined().values())
    assert site.cli("quarantine", "retry", "--all").status == bool(reason)
    mds("replay", site.archive, "--into", tmp_path / "new")
    assert bool(list((tmp_path / "new" / "quarantine").iterdir())) == bool(reason)


@cases(
    ("ids", "status"),
    {
        "a Data Service that is not appointed yet": (["1400000009", "UDMS"], 0),
        "an independent distributor": (["2500000099", "IPNL"], 0),
        "a Supplier with no MPAN yet": (["2300000099", "NEWS"], 1),
        "an MPID with nothing to tell by": (["NEWS"], 1),
    },
)
def test_a_row_about_a_suppliers_mpan_from(site, ids, status):
    site.configure("senders.THEM", "ids", ids)
    site.configure("senders.THEM", "kinds", ["storage"])
    site.send(register())
    site.drop("THEM/storage.csv", STORAGE)
    assert site.ingest().status == status


def test_a_suppliers_folder_speaks_only_for_its_own_mpans(site):
    site.configure("senders.ALFA", "ids", ["ALFA"])
    site.configure("senders.ALFA", "kinds", ["D0297", "storage", "msid_pairs", "disputes", "delivered_volumes"])
    site.send(register(), register(OTHER_MPAN, supplier="BRAV"), change_supplier("BRAV", at("00:00", MORROW)))
    reasons = {
        d0297((MPAN, "2__CALFA001", "20260101")): "",
        d0297((MPAN, "2__CALFA001", "20260101"), (OTHER_MPAN, "2__CALFA001", "20260101")): f"line 4: MPAN {OTHER_MPAN}",
        table("storage", f"{MPAN},Battery,{EVE},{DAY}"): "",
        table("storage", f"{MPAN},Battery,{EVE},{MORROW}"): f"row 2: MPAN {MPAN}",
        table("msid_pairs", f"{MPAN},{OTHER_MPAN},true,true,{EVE},{DAY}"): f"row 2: MPAN {OTHER_MPAN}",
        table("delivered_volumes", f"{MPAN},{DAY},1,absvd,1", f"{MPAN},{MORROW},1,absvd,1"): f"row 3: MPAN {MPAN}",
        table("disputes", f"DA1,,{DAY},{DAY}"): "row 2: a dispute with no MPAN",
    }
    for number, (content, reason) in enumerate(reasons.items()):
        site.drop(f"ALFA/{number}", content)
        assert site.ingest().status == bool(reason)
        assert reason in site.quarantined().get(str(number), "")
    assert site.cli("check").status == 0


def test_an_unknown_kind_is_named(site):
    site.configure("senders.DSVA", "kinds", ["IF-21"])
    assert "senders.DSVA.kinds has 'IF-21'" in site.cli("status").stderr


def test_a_file_waits_for_its_marker_and_then_for_nothing_else(site, watch):
    site.configure("inbox", "done_markers", ["DSVA"])
    site.configure("inbox", "poll", True)
    site.drop("DSVA/day.json", [readings()])
    assert site.json("ingest") == []
    daemon = watch(settle_seconds=NEVER)
    site.drop("DSVA/day.json.done", "")
    daemon.wait_until(lambda: not site.waiting())
    assert site.json("status")["files"] == 1
