"""The files that have come in."""

from datetime import date, datetime
from typing import Any

import click

from processor.cli.common import Options, as_json, count, print_facts, print_json, print_rows, say, settlement_day

_OUTCOMES = ("accepted", "repeated", "partly-refused", "refused")


@click.command()
@click.argument("pattern", default="")
@click.option("--sender", metavar="FOLDER", help="Only those from this folder of the inbox.")
@click.option("--outcome", type=click.Choice(_OUTCOMES), help="Only those with this outcome.")
@click.option("--on", "day", metavar="DATE", type=settlement_day, help="Only those that came on this day, in UTC.")
@click.option(
    "--limit", type=click.IntRange(0, 10**9), default=20, show_default=True, help="The latest so many. 0 is all."
)
@click.option("--entry", type=click.IntRange(1, 10**15), metavar="N", help="Say all that is known of this one file.")
@as_json
@click.pass_obj
def received(
    options: Options,
    pattern: str,
    sender: str | None,
    outcome: str | None,
    day: date | None,
    limit: int,
    entry: int | None,
    as_json: bool,
) -> None:
    """List the files received and what became of each, or those whose names hold a PATTERN such as 'DSVA/*.xml'."""
    from processor.admin.received import describe_received, numbered, search

    is_filtered = bool(pattern or outcome or day) or sender is not None
    if entry and is_filtered:
        raise click.UsageError("--entry names one file, so give no PATTERN, --sender, --outcome or --on with it")
    site = options.site()
    with site.reading() as db:
        if entry:
            [facts] = describe_received(site, db, [numbered(db, entry)])
            print_facts(facts if as_json else {key: value for key, value in facts.items() if value}, as_json)
            return
        files = search(db, pattern, sender, outcome and outcome.replace("-", " "), day, limit + 1 if limit else -1)
        rows = describe_received(site, db, files[: limit or None][::-1])
    if as_json:
        print_json(rows)
    else:
        print_rows(list(map(_in_brief, rows)), False, f"No {'such ' * is_filtered}file has been received.")
    if 0 < limit < len(files):
        say(f"These are the latest {limit:,}. `--limit 0` lists them all.", err=True)


def _in_brief(row: dict[str, Any]) -> dict[str, object]:
    amounts = [f"{row[key]:,} {key}" for key in ("accepted", "repeated", "refused") if row[key]]
    if row["rejected_periods"]:
        amounts.append(f"{count(row['rejected_periods'], 'period')} rejected")
    details = [f"{row['kind']}: {', '.join(amounts)}"] if row["kind"] and amounts else []
    if row["reason"]:
        details.append(row["reason"])
    if row["withdrawn"]:
        details.append(f"withdrawn: {row['withdrawn']}")
    if row["notes"]:
        details.append(f"{count(len(row['notes']), 'note')}: `mds received --entry {row['entry']}`")
    return {
        "entry": row["entry"],
        "received (UTC)": f"{datetime.fromisoformat(row['received']):%Y-%m-%d %H:%M}",
        "file": row["file"],
        "outcome": row["outcome"],
        "detail": details or "",
    }


@click.command()
@as_json
@click.pass_obj
def recover_reactive(options: Options, as_json: bool) -> None:
    """Copy to the inbox the reactive readings that an earlier release only archived."""
    from processor.analysis.receipts.old_reactive import recover

    found = recover(options.site())
    if as_json:
        print_json(vars(found))
        return
    for problem in found.unread:
        say(f"Passed over: {problem}.")
    if found.files:
        copied = f"Copied {count(found.messages, 'message')} to the inbox, in {count(len(found.files), 'file')}."
        say(f"{copied} `mds ingest` or the daemon will take them.")
    else:
        say("The archive has no reactive readings from an earlier release.")


COMMANDS: list[click.Command] = [received, recover_reactive]
