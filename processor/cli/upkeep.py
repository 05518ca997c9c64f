"""Commands that replay, back up, check and prune a site."""

import sys
from datetime import date, timedelta
from pathlib import Path

import click

from processor.arguments import describe_days, settlement_days
from processor.cli.common import (
    DEFAULT_CONFIG,
    FILE,
    FOLDER,
    Options,
    as_json,
    count,
    print_facts,
    print_json,
    print_rows,
    progress,
    report,
    say,
    settlement_day,
    summing_up,
    timestamp,
)

_KEPT_DAYS = 2 * 365
_EXISTING_FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)
_into = click.option("--into", "folder", metavar="DIR", type=FOLDER, required=True, help="The site's folder.")


@click.command()
@click.argument("source", metavar="ARCHIVE", type=click.Path(exists=True, path_type=Path))
@_into
@click.option("--until", type=timestamp, help="Stop at this time, as in 2026-10-27T09:00:00Z.")
@click.option("--compare", "outbox", type=_EXISTING_FOLDER, metavar="OUTBOX", help="Report how the new outbox differs.")
@click.option("--config", "other", type=FILE, help="Use this file's settings in place of the recorded ones.")
@as_json
@click.pass_obj
def replay(
    options: Options,
    source: Path,
    folder: Path,
    until: int | None,
    outbox: Path | None,
    other: Path | None,
    as_json: bool,
) -> None:
    """Build a new site from an ARCHIVE, or from a plain folder or zip of files."""
    from processor import config
    from processor.admin import replay as replays
    from processor.admin.folder_replay import replay_files
    from processor.admin.status import status

    source = source / "archive" if replays.is_archive(source / "archive") else source
    is_named = options.named not in (None, DEFAULT_CONFIG)
    if not other and is_named and options.site().archive.resolve() != source.resolve():
        other = options.config
    settings = config.load(other).settings if other else None
    refused = 0
    if replays.is_archive(source):
        with summing_up("file", "run complete", "run failed"):  # They were logged when they first happened.
            site = replays.replay(source, folder, until, settings, progress)
    else:
        site = replays.new_site(folder, settings or config.Settings(), options.now)
        refused = sum(bool(receipt.faults) for receipt in replay_files(source, site, until, progress).receipts)
    facts = {key: value for key, value in status(site).items() if key in ("files", "runs", "quarantined")}
    same, differences = replays.compare(outbox, site.outbox) if outbox else (0, [])
    if as_json:
        print_json(facts | ({"same": same, "differences": differences} if outbox else {}))
    else:
        held = f" {count(facts['quarantined'], 'file')} went to quarantine." if facts["quarantined"] else ""
        say(f"Replayed {count(facts['files'], 'file')} and {count(facts['runs'], 'run')} into {folder}.{held}")
        if outbox:
            say(f"Compared with {outbox}: {count(same, 'file')} the same, {len(differences):,} different.")
        if differences:
            print_rows(differences, as_json=False)
    sys.exit(1 if differences or refused else 0)


@click.command()
@click.argument("folder", metavar="DIR", type=FOLDER)
@click.option("--verify", is_flag=True, help="Read back all that DIR holds already, and not only what is added.")
@as_json
@click.pass_obj
def backup(options: Options, folder: Path, verify: bool, as_json: bool) -> None:
    """Copy the site into a new folder, or add what is new to a backup. The daemon can be running."""
    from processor.admin.backups.backup import back_up

    since, entry = back_up(options.site(), options.config, folder, verify=verify)
    sentence = f"Backed up the site, as of entry {entry:,}, in {folder}."
    if since is not None:
        sentence += f" The backup there stood at entry {since:,}, and was brought up to date."
    report({"folder": folder, "entry": entry, "previous_entry": since}, sentence, as_json)


@click.command()
@click.argument("source", metavar="BACKUP", type=_EXISTING_FOLDER)
@_into
@as_json
def restore(source: Path, folder: Path, as_json: bool) -> None:
    """Make a site from a BACKUP, and catch up with any archive that has survived there."""
    from processor.admin.backups.restore import restore as restore_site

    entry = restore_site(source, folder)
    report({"folder": folder, "entry": entry}, f"Restored the site in {folder}, to entry {entry:,}.", as_json)


@click.command()
@click.option("--quick", is_flag=True, help="Verify the files and their records, but do not replay them.")
@click.option("--mend", is_flag=True, help="First rebuild what is wrong in the spells cache. Stop the daemon for this.")
@click.option("--days", type=settlement_days, metavar="FIRST..LAST", help="Only these Settlement Days, or one DATE.")
@as_json
@click.pass_obj
def check(options: Options, quick: bool, mend: bool, days: list[date] | None, as_json: bool) -> None:
    """Check the database against the archive."""
    from processor.admin import spell_cache
    from processor.admin.check import check as check_site
    from processor.admin.check_days import check_days

    site = options.site()
    mended = {"mended_buckets": spell_cache.mend(site)} if mend else {}
    if days:
        entries, problems = check_days(site, days, progress, rebuild=not quick)
    else:
        entries, problems = check_site(site, progress, rebuild=not quick)
    scope = {"days": describe_days(days)} if days else {}
    print_facts({"entries": entries, **mended, "problems": problems, **scope}, as_json)
    sys.exit(1 if problems else 0)


@click.command()
@click.option("--before", type=settlement_day, metavar="DATE", help="Only days before this. [two years ago]")
@click.option("--yes", is_flag=True, help="Remove them. Without this, nothing is changed.")
@as_json
@click.pass_obj
def prune(options: Options, before: date | None, yes: bool, as_json: bool) -> None:
    """Say which old readings and files can go, and with --yes remove them. A day that is not final always stays."""
    from flows.periods import settlement_date
    from processor.commands.prune import prune_site
    from processor.retention.prune import Proposal, propose

    site = options.site()
    before = before or settlement_date(site.now()) - timedelta(days=_KEPT_DAYS)

    def announce(proposal: Proposal) -> None:
        facts = {
            "utc_days": [day.isoformat() for day in proposal.days],
            "bytes_of_readings": sum(proposal.days.values()),
            "archive_files": len(proposal.segments),
            "outbound_files": len(proposal.sent),
            "bytes_of_files": proposal.file_bytes,
            "kept": [f"{day}: {reason}" for day, reason in proposal.spared.items()],
        }
        print_facts(facts, as_json)

    if yes:
        prune_site(site, before, announce)
    else:
        with site.reading() as db:
            announce(propose(site, db, before))
    say("These were removed." if yes else "Nothing was removed: give --yes to do so.", err=as_json)


COMMANDS: list[click.Command] = [replay, backup, restore, check, prune]
