"""The command that undoes a mistake."""

from functools import partial

import click

from flows.errors import printable
from processor.cli.common import Options, as_json, print_facts, print_json, say


@click.command()
@click.argument("name", metavar="[FILE]", required=False)
@click.option("--run", type=click.IntRange(1), metavar="N", help="Withdraw this run, and not a file.")
@click.option("--reason", required=True, metavar="TEXT", help="Why. It is journalled, and shown with the results.")
@click.option("--dry-run", is_flag=True, help="Say what would follow, and change nothing.")
@as_json
@click.pass_obj
def withdraw(options: Options, name: str | None, run: int | None, reason: str, dry_run: bool, as_json: bool) -> None:
    """Withdraw a received FILE, by its name or journal entry, or a run. Later runs are made without it."""
    from processor.commands.withdraw import withdraw_from
    from processor.withdrawal.proposal import Proposal, of_file, of_run

    if (name is None) == (run is None):
        raise click.UsageError("give either a FILE or --run")
    reason = printable(" ".join(reason.split()))
    if not reason:
        raise click.UsageError("--reason must say why")
    site = options.site()
    propose = partial(of_run, number=run) if run else partial(of_file, name=printable(name or ""), now=site.now())
    facts: dict[str, object] = {}

    def announce(proposal: Proposal) -> None:
        facts.update(proposal.facts, reason=reason)
        if not as_json:
            print_facts(facts, as_json=False)

    if dry_run:
        with site.reading() as db:
            announce(propose(db))
    else:
        withdraw_from(site, propose, reason, announce)
    if as_json:
        print_json(facts | {"withdrawn": not dry_run})
    else:
        say("Nothing was withdrawn: this was a dry run." if dry_run else "It is withdrawn.")


COMMANDS: list[click.Command] = [withdraw]
