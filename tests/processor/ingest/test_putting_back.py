"""A file of rows is a repeat only while nothing has replaced it."""

from tests.support.cases import cases
from tests.support.files import d0297, loss_factor, table
from tests.support.market import DAY, MPAN

GROUPS = "GSP Group ID,GSP Group Name\n_A,{}\n"


def receipts(site, *contents, name="file"):
    for number, content in enumerate(contents):
        site.drop(f"{'abcdef'[number]}-{name}", content)
    return site.json("ingest")


@cases(
    ("first", "rival", "unrelated"),
    {
        "a table": [table("disputes", f"{name},,{DAY},{end}") for name, end in (("D1", ""), ("D1", DAY), ("D2", ""))],
        "a D0297": [
            d0297((MPAN, f"2__CALFA00{unit}", start))
            for unit, start in ((1, "20260101"), (2, "20260101"), (2, "20260102"))
        ],
        "a D0265": [loss_factor("1.100"), loss_factor("1.200"), loss_factor("1.200", "102")],
        "standing data": [GROUPS.format("East"), GROUPS.format("West"), loss_factor("1.100")],
    },
)
def test_a_file_can_be_put_back(site, first, rival, unrelated):
    found = receipts(site, first, unrelated, first, rival, first, first)
    outcomes = ["accepted", "accepted", "repeated", "accepted", "accepted", "repeated"]
    assert [each["outcome"] for each in found] == outcomes
    assert "a later file had replaced it" in found[4]["notes"][0]


def test_ingest_says_which_edition_is_in_use(site):
    [new] = receipts(site, GROUPS.format("East"), name="GSP_Group_377.csv")
    old, again = receipts(site, GROUPS.format("West"), GROUPS.format("West"), name="GSP_Group_326 - Copy.csv")
    assert new["notes"] == ["read as edition 377 of GSP Group, which is now in use"]
    assert old["notes"] == ["read as edition 326 of GSP Group, which is not in use: edition 377 is"]
    assert (again["outcome"], again["notes"]) == ("repeated", old["notes"])
