"""Market Domain Data."""

import sys
from collections import Counter
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from flows.errors import printable
from processor.cli.common import FILE, Options, as_json, count, print_json, print_rows, say, settlement_day, summing_up

if TYPE_CHECKING:
    from flows.standing.declaration import Entity
    from processor.market_data.changes import Change
    from processor.market_data.rules import Verdict

_MOST_LISTED = 20


def entity(text: str) -> "Entity":
    from flows.standing.entities import entity_called

    return entity_called(text)


_version = click.option("--version", type=int, help="This version, and not the newest of each entity.")
_files = click.argument("files", nargs=-1, required=True, type=FILE)
_go_live = click.option("--go-live", type=settlement_day, metavar="DATE", required=True, help="When it takes effect.")


@click.group()
def mdd() -> None:
    """Look up, check and change standing data."""


@mdd.command("list")
@click.option("--all", "everything", is_flag=True, help="Include the entities that are not loaded.")
@as_json
@click.pass_obj
def list_entities(options: Options, everything: bool, as_json: bool) -> None:
    """List each entity's versions, with their numbers of rows."""
    from processor.mdd.editions import listing

    with options.site().reading() as db:
        print_rows([row for row in listing(db) if everything or row["version"]], as_json, "No standing data is loaded.")


@mdd.command()
@click.argument("of", metavar="ENTITY", type=entity)
@click.option("--on", "day", type=settlement_day, metavar="DATE", help="Only the rows in force that day.")
@_version
@click.option("--where", metavar="FIELD=VALUE", multiple=True, help="Only rows with this value. It can be repeated.")
@as_json
@click.pass_obj
def show(
    options: Options, of: "Entity", day: date | None, version: int | None, where: tuple[str, ...], as_json: bool
) -> None:
    """Print the rows of an ENTITY, given by number or name."""
    from processor.mdd.editions import rows_of
    from processor.store.standing import in_force

    fields = {field.name: field for field in of.fields}
    wanted = {}
    for name, equals, value in (condition.partition("=") for condition in where):
        if not equals or name not in fields:
            raise click.UsageError(f"--where takes FIELD=VALUE, and the fields are {', '.join(fields)}")
        wanted[name] = value and fields[name].format.read(value)
    with options.site().reading() as db:
        rows = [row for row in rows_of(db, of, version) if wanted.items() <= row.items()]
    print_rows(sorted(in_force(rows, day) if day else rows, key=of.key_of), as_json, "No row matches.")


@mdd.command()
@click.argument("old", type=int)
@click.argument("new", type=int)
@click.option("--entity", "of", type=entity, metavar="ENTITY", help="List this entity's rows, in place of the counts.")
@as_json
@click.pass_obj
def diff(options: Options, old: int, new: int, of: "Entity | None", as_json: bool) -> None:
    """Show what changed from version OLD to version NEW."""
    from flows.standing.entities import ENTITIES
    from processor.mdd.editions import differences, load

    entities = [of] if of else list(ENTITIES.values())
    with options.site().reading() as db:
        was = load(db, old, entities).rows
        now = load(db, new, entities).rows
    rows: list[dict[str, object]] = []
    for each in entities:
        if each.number not in now:  # A version that lacks one has not emptied it.
            continue
        found = list(differences(each, was.get(each.number, []), now[each.number]))
        if of:
            rows += found
        elif found:
            changes = Counter(row["change"] for row in found)
            tally = {kind: changes[kind] for kind in ("added", "changed", "removed")}
            rows.append({"entity": each.number, "name": each.title, **tally})
    print_rows(rows, as_json, "Nothing changed.")


@mdd.command()
@_version
@click.option("--rule", "name", metavar="ID", help="List every break of this rule.")
@as_json
@click.pass_obj
def check(options: Options, version: int | None, name: str | None, as_json: bool) -> None:
    """Count the breaks of the handbook's rules in what is loaded."""
    from processor.market_data.rule_book import RULES
    from processor.market_data.rules import judge
    from processor.mdd.editions import load

    rules = [rule for rule in RULES if not name or rule.id.lower() == name.lower()]
    if not rules:
        raise click.UsageError(f"there is no rule {name}")
    with options.site().reading() as db:
        data = load(db, version)
    verdicts = [judge(rule, data.rows, data) for rule in rules]
    if name and not verdicts[0].lacking:
        print_rows([found._asdict() for found in verdicts[0].breaks], as_json, "It is never broken.")
    elif as_json:
        print_json(
            [each.summary() | {"example": each.breaks[0]._asdict() if each.breaks else None} for each in verdicts]
        )
    else:
        rows = [
            {"rule": each.rule.id, "section": each.rule.source, "breaks": len(each.breaks), "requires": each.rule.text}
            | {"for example": f"{each.breaks[0].key}: {each.breaks[0].detail}"}
            for each in verdicts
            if each.breaks
        ]
        _print_tally(verdicts)
        click.echo()
        print_rows(rows, as_json=False, empty="No rule that could be checked is broken.")


def _print_tally(verdicts: list["Verdict"]) -> None:
    tally = Counter(each.summary()["result"] for each in verdicts)
    say(f"{count(len(verdicts), 'rule')}: {', '.join(f'{n:,} {result}' for result, n in tally.items())}.")
    lacking = sorted({number for each in verdicts for number in each.lacking})
    if lacking:
        say(f"Those not checked need entities that are not loaded: {', '.join(map(str, lacking))}.")


def _report(change: "Change", verdicts: list["Verdict"], as_json: bool, **more: object) -> None:
    rows = sum(map(len, change.edits.values()))
    breaks = [found for each in verdicts for found in each.breaks]
    if as_json:
        facts = {"accepted": not breaks, "rows": rows, "breaks": [found._asdict() for found in breaks]}
        print_json(facts | {"not_checked": [each.rule.id for each in verdicts if each.lacking]} | more)
    else:
        say(f"The request changes {count(rows, 'row')}, and {'would be sent back' if breaks else 'is clean'}.")
        if verdicts:
            _print_tally(verdicts)
        for each in (each for each in verdicts if each.breaks):
            say(f"\n{each.rule.id} (section {each.rule.source}): {each.rule.text}")
            for found in each.breaks[:_MOST_LISTED]:
                say(printable(f"  {found.key}: {found.detail}"))
            if len(each.breaks) > _MOST_LISTED:
                say(f"  and {len(each.breaks) - _MOST_LISTED:,} more, which --json lists")
    if breaks:
        sys.exit(1)


@mdd.command("check-change")
@_files
@_go_live
@as_json
@click.pass_obj
def check_change(options: Options, files: tuple[Path, ...], go_live: date, as_json: bool) -> None:
    """Say why a change request, as FILES of new and changed rows, would be sent back."""
    from processor.mdd import change_requests

    _report(*change_requests.check(options.site(), files, go_live), as_json)


@mdd.command()
@_files
@_go_live
@as_json
@click.pass_obj
def publish(options: Options, files: tuple[Path, ...], go_live: date, as_json: bool) -> None:
    """Apply a clean change request as a new version, and write it to the outbox."""
    from processor.commands.publish import publish as publish_request

    site = options.site()
    with summing_up("standing data published"):
        change, verdicts, version = publish_request(site, files, go_live)
    _report(change, verdicts, as_json, version=version)
    if not as_json:
        say(f"Published version {version}, in {site.outbox / 'MDD'}.")


COMMANDS: list[click.Command] = [mdd]
