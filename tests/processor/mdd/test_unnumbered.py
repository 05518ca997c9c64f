"""Standing data whose name gives no version."""

from tests.support.files import distributors

REGISTER = "BM Unit ID,BMU Type,Party ID,Effective From\n2__CALFA000,G,ALFA,2020-01-01\n"
UNITS = (
    "GSP Group ID,Market Participant (Supplier) ID,Market Participant Role Code,Effective From Date {MPR},"
    "BM Unit ID,Effective From Settlement Date {BMU ID},Effective To Settlement Date {BMU ID}\n"
    "_C,ALFA,X,2015-01-01,2__CALFA001,2020-01-01,\n"
)


def ingested(site, name, content):
    site.drop(name, content)
    return site.ingest().stdout


def test_it_cannot_displace_a_numbered_edition(site):
    old = distributors(LOND="12")
    assert "edition unnumbered of Market Participant Role, which is now in use" in ingested(site, "roles.csv", old)
    ingested(site, "roles_377.csv", distributors(LOND="13"))
    refusal = ingested(site, "roles.csv", old)
    assert "1 refused" in refusal and "as in Market_Participant_Role_377.csv" in refusal
    assert site.cli("check").status == 0
    site.json("withdraw", "roles_377.csv", "--reason", "a draft")
    assert site.json("quarantine", "retry", "--all")[0]["outcome"] == "repeated"


def test_the_register_of_bm_units_needs_no_number(site):
    assert "edition 377" in ingested(site, "units_377.csv", UNITS)
    assert "1 refused" in ingested(site, "units.csv", UNITS)
    assert "which is now in use" in ingested(site, "register.csv", REGISTER)
