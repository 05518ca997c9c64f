"""A gzipped outbox holds what a plain one does, and every reader of it understands it."""

import gzip
import shutil
import zlib

import pytest

from processor.console.server import create_app
from processor.site import Site as Opened
from tests.support.market import mpan
from tests.support.messages import load_shape, readings
from tests.support.registration import register
from tests.support.site import Site, contents

METERS = [mpan(serial) for serial in range(1, 121)]
MESSAGES = [*map(register, METERS), load_shape(), readings("1", "-1.000", mpan=METERS[0])]


def settled(root, form, compress):
    """Its IF-013s take two parts or more, and the first is deflated in several stretches."""
    site = Site.init(root)
    site.configure("outbox", "format", form)
    site.configure("outbox", "part_megabytes", 0.4)
    site.configure("outbox", "compress", compress)
    site.settle(*MESSAGES)
    return site


@pytest.fixture(scope="module", params=["json", "xml"])
def sites(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("compress")
    return settled(folder / "plain", request.param, False), settled(folder / "packed", request.param, True)


def first(site, pattern):
    return min(site.outbox.glob(f"ALFA/{pattern}"))


def test_each_file_of_messages_is_one_gzip_member_of_the_plain_file(sites):
    plain, packed = sites
    found = {
        name: zlib.decompress(data, wbits=31) if name.endswith(".gz") else data
        for name, data in contents(packed.outbox).items()
    }
    expected = {name + ".gz" * name.endswith(("json", "xml")): data for name, data in contents(plain.outbox).items()}
    assert found == expected
    assert any("_part2" in name for name in found)


def test_a_file_is_shown_by_either_name_or_its_path(sites):
    plain, packed = sites
    path = first(packed, "REP-006*")
    expected = plain.json("outbox", "show", f"ALFA/{path.stem}")
    for name in (path, f"ALFA/{path.name}", f"ALFA/{path.stem}"):
        assert packed.json("outbox", "show", name) == expected


def test_either_form_reconciles_with_the_other(sites):
    for ours, theirs in (sites, sites[::-1]):
        assert "They agree." in ours.cli("reconcile", 1, first(theirs, "REP-006*")).stdout


def test_the_console_shows_the_messages_and_gives_the_file(sites):
    _, packed = sites
    (file,) = packed.json("outbox", "list", "ALFA/IF-014")
    browser = create_app(Opened.open(packed.config)).test_client()
    assert str(METERS[0]) in browser.get(f"/outbox/{file['id']}").text
    with browser.get(f"/outbox/{file['id']}/download") as download:
        assert download.data == first(packed, "IF-014*").read_bytes()
        assert "Content-Encoding" not in download.headers


def test_resending_and_replaying_give_the_same_bytes(sites, tmp_path):
    _, packed = sites
    published = contents(packed.outbox)
    first(packed, "IF-014*").unlink()
    packed.json("outbox", "resend", "ALFA/IF-014*")
    packed.json("replay", packed.archive, "--into", tmp_path / "twin")
    assert contents(packed.outbox) == contents(tmp_path / "twin/outbox") == published
    assert packed.cli("check", "--quick").status == 0


def test_a_comparison_looks_inside_and_names_damage(sites, tmp_path):
    plain, packed = sites
    theirs = Site(shutil.copytree(packed.root, tmp_path / "theirs"))
    changed, cut = first(theirs, "REP-006*"), first(theirs, "IF-014*")
    changed.write_bytes(gzip.compress(b"x"))
    cut.write_bytes(cut.read_bytes()[:-9])

    result = plain.cli("replay", plain.archive, "--into", tmp_path / "twin", "--compare", theirs.outbox)

    assert "2 different" in result.stdout
    assert "line 1, column 1" in result.stdout
    assert "not sound gzip" in result.stdout
