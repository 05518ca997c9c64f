"""Replaying an archive, or a plain folder."""

import json
import shutil

import pytest

from tests.support.files import distributors, loss_factor, zipped
from tests.support.history import MONDAY, live_through
from tests.support.market import DAY, EARLIER, LATER, LONG_AGO, SENT
from tests.support.messages import readings
from tests.support.paths import SHARED
from tests.support.registration import disconnect, register
from tests.support.site import Site, contents, mds


def test_the_archive_alone_gives_the_same_outbox_byte_for_byte(site, tmp_path):
    live_through(site)
    shutil.copytree(site.archive, tmp_path / "copy")
    result = mds("replay", tmp_path / "copy", "--into", tmp_path / "new", "--compare", site.outbox)
    new = Site(tmp_path / "new")
    assert (result.status, contents(new.outbox)) == (0, contents(site.outbox))
    assert (contents(new.archive), contents(new.quarantine)) == (contents(site.archive), contents(site.quarantine))
    assert new.json("runs") == site.json("runs") and len(site.published()) > 20


@pytest.mark.skipif(not SHARED.is_dir(), reason="the acceptance cases are not beside the repository")
def test_an_acceptance_case_replays_byte_for_byte(site, tmp_path):
    case = SHARED / "acceptance" / "cases" / "full-autumn"
    for step in json.loads((case / "case.json").read_text())["steps"]:
        for name in step.get("drop", ()):
            shutil.copy((SHARED if name.startswith("data/") else case) / name, site.inbox)
        command = ["ingest"] if "drop" in step else ["run", step["run"], "--type", step["type"]]
        assert site.cli(*command, now=step["now"]).status == 0
    assert mds("replay", site.archive, "--into", tmp_path / "new").status == 0
    assert contents(tmp_path / "new" / "outbox") == contents(site.outbox)


def test_until_stops_at_a_time(site, tmp_path):
    live_through(site)
    mds("replay", site.archive, "--into", tmp_path / "new", "--until", MONDAY)
    assert contents(tmp_path / "new" / "outbox") == {
        name: content for name, content in contents(site.outbox).items() if ".xml" not in name and "_SF_" in name
    } | {name: content for name, content in contents(site.outbox).items() if "IF-014" in name and ".json" in name}


def test_other_settings_give_other_results_and_the_comparison_says_where(site, tmp_path):
    site.settle(register(), readings(), readings("1", "9.000", sent=LATER))
    (tmp_path / "strict.toml").write_text("[validation]\nmax_kwh = 5\n")
    options = "--into", tmp_path / "new", "--config", tmp_path / "strict.toml", "--compare", site.outbox
    result = mds("replay", site.archive, *options, "--json")
    found = {each["file"]: each["difference"] for each in json.loads(result.stdout)["differences"]}
    assert result.status == 1 and found["DSVA/IF-014_0000000003.json"] == "only in the replay"
    assert "0.009000" in found[f"VAS/consumption_{DAY}_SF_1.csv"].partition("now")[0]


def test_a_replay_needs_an_empty_folder_and_a_whole_archive(site, tmp_path):
    site.send(register())
    assert "is not empty" in mds("replay", site.archive, "--into", site.root).stderr
    next(site.archive.glob("*/*.zst")).unlink()
    assert "is missing" in mds("replay", site.archive, "--into", tmp_path / "new").stderr


@pytest.mark.parametrize("form", ["folder", "zip"])
def test_plain_files_replay_in_the_order_in_which_their_messages_were_sent(tmp_path, form):
    files = {
        "a.json": json.dumps([readings("2", sent="2026-12-12T09:00:00Z"), readings("1", sent=SENT)]),
        "b.json": json.dumps([disconnect(LONG_AGO, sent=LATER), register(sent=EARLIER)]),
        "c.ptf": loss_factor("1.100"),
    }
    (tmp_path / "zip").write_bytes(zipped(files))
    (tmp_path / "folder").mkdir()
    for name, text in files.items():
        (tmp_path / "folder" / name).write_text(text)
    assert mds("replay", tmp_path / form, "--into", tmp_path / "folder" / "new").status == 0
    [answer] = Site(tmp_path / "folder" / "new").answers("DSVA")
    assert (answer.codes, answer.ends) == (["ECS1009"], [f"{DAY}T01:00:00+00:00"])


def test_a_plain_folders_zips_are_opened_as_ingest_opens_them(tmp_path):
    readme = {"README.txt": "These are the files for December.\nAsk us if anything is amiss.\n"}
    folder = tmp_path / "folder"
    folder.mkdir()
    (folder / "feed.zip").write_bytes(
        zipped(readme | {"a.json": json.dumps([register()]), "b.ptf": loss_factor("1.1")})
    )
    (folder / "mdd.zip").write_bytes(zipped(readme | {"MDD_377/roles.csv": distributors(LOND="12")}))
    result = mds("replay", folder, "--into", tmp_path / "new")
    new = Site(tmp_path / "new")
    assert (result.status, new.quarantined()) == (0, {})
    assert result.stderr.count("'README.txt' was passed over") == 2
    assert "read as edition 377" in result.stderr

    (folder / "feed.zip").write_bytes(zipped({"a.json": json.dumps([register()]), "README.txt": "12,34\n56,78\n"}))
    (folder / "mdd.zip").write_bytes(zipped(readme))
    assert mds("replay", folder, "--into", tmp_path / "other").status == 1
    assert list(Site(tmp_path / "other").quarantined()) == ["README.txt", "mdd.zip"]
