"""config.toml: what is refused and how it is named, and the settings that no other tests vary."""

from datetime import date

from tests.support.cases import cases
from tests.support.market import mpan
from tests.support.messages import altered, load_shape, readings
from tests.support.registration import register
from tests.support.site import mds

WINTER, SUMMER = date(2027, 1, 1), date(2027, 7, 1)


def test_a_new_site_works_without_editing(site):
    assert site.inbox.is_dir()
    assert site.outbox.is_dir()
    assert site.config.read_text().startswith("#")
    assert [site.cli(command).status for command in ("status", "runs", "ingest")] == [0, 0, 0]


def test_making_a_site_again_keeps_its_settings(site):
    site.configure("site", "mpid", "WXYZ")
    before = site.config.read_text()

    mds("init", site.root)

    assert site.config.read_text() == before


@cases(
    "section, key, value, clue",
    {
        "an unknown key": ("validation", "max_kw", 10, "max_kw"),
        "an unknown section": ("validations", "max_kwh", 10, "validations"),
        "text for a number": ("validation", "max_kwh", "plenty", "max_kwh"),
        "a negative maximum": ("validation", "max_kwh", -1, "max_kwh"),
        "an unknown check": ("validation", "disabled", ["ECS1017"], "ECS1017"),
        "an unknown choice": ("settlement", "missing_load_shape", "guess", "missing_load_shape"),
        "a period length that does not divide an hour": (
            "settlement",
            "period_lengths",
            [{"from": WINTER, "minutes": 25}],
            "period_lengths",
        ),
        "a period length of zero": (
            "settlement",
            "period_lengths",
            [{"from": WINTER, "minutes": 0}],
            "period_lengths",
        ),
        "a change of period length in summer time": (
            "settlement",
            "period_lengths",
            [{"from": SUMMER, "minutes": 15}],
            "period_lengths",
        ),
        "an MPID of the wrong form": ("site", "mpid", "too long", "mpid"),
        "a DIP id of the wrong form": ("site", "dip_id", "1", "dip_id"),
        "text for true or false": ("site", "production", "yes", "production"),
        "a negative wait": ("daemon", "settle_seconds", -1, "settle_seconds"),
        "a negative number of workers": ("machine", "workers", -1, "workers"),
    },
)
def test_a_command_stops_before_it_starts_and_names(site, section, key, value, clue):
    site.configure(section, key, value)
    site.drop("registration.json", [register()])

    result = site.ingest()

    assert (result.status, result.stdout) == (1, "")
    assert clue in result.stderr
    assert "Traceback" not in result.stderr
    assert site.waiting() == ["registration.json"]


@cases(
    "text, clue",
    {
        "that is not TOML": ("version = 1\n[site\n", "line 2"),
        "from a later version": ("version = 99\n", "version"),
    },
)
def test_a_file_is_refused(site, text, clue):
    site.config.write_text(text)

    result = site.cli("status")

    assert result.status == 1
    assert "config.toml" in result.stderr
    assert clue in result.stderr


def test_a_missing_file_is_named(tmp_path):
    result = mds("--config", tmp_path / "absent.toml", "status")

    assert result.status == 1
    assert "absent.toml" in result.stderr


def test_a_setting_that_is_left_out_takes_its_default(site):
    site.config.write_text("version = 1\n")

    assert site.settle(register(), readings()).by("mwh", ccc=108) == {"0.001000": "1-48"}


def test_the_file_is_looked_for_in_the_current_folder(site, monkeypatch):
    site.deliver(register())
    monkeypatch.chdir(site.root)

    assert mds("ingest").status == 0
    assert site.waiting() == []


def test_paths_are_relative_to_the_file(site):
    site.configure("paths", "outbox", "../sent")
    site.outbox = site.root.parent / "sent"

    assert site.settle(register(), readings()).files("consumption", "VAS")


@cases("production, tag", {"on test": (False, "SIT"), "in production": (True, "PRD")})
def test_messages_carry_the_sites_own_id_and_its_environment(site, production, tag):
    site.configure("site", "dip_id", "0000000042")
    site.configure("site", "production", production)

    run = site.settle(*altered([register(), load_shape(), readings("1", "-1.000")], environmentTag=tag))

    headers = [sent.common["S1"] for sent in (*site.answers("ALFA"), *run.notices("ALFA"))]
    assert [(header["senderDIPID"], header["environmentTag"]) for header in headers] == [("0000000042", tag)] * 2


def test_a_file_of_messages_is_split_into_parts_that_lose_nothing(site):
    site.configure("outbox", "part_megabytes", 1)
    meters = [mpan(serial) for serial in range(1, 251)]

    run = site.settle(*map(register, meters), load_shape())

    assert len(run.files("IF-013", "ALFA")) > 1
    assert sorted(notice.mpan for notice in run.notices("ALFA")) == meters


@cases("args", {"an unknown command": ["settle"], "a clock that is no time": ["--now", "soon", "status"]})
def test_wrong_usage_exits_with_2(site, args):
    assert mds("--config", site.config, *args).status == 2
