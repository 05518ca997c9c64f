"""Commands for those who prepare files. They need no site."""

import sys
from pathlib import Path

import click

from flows.errors import printable
from processor.cli.common import (
    FILE,
    Options,
    as_json,
    count,
    describe_passed_over,
    output,
    print_json,
    progress,
    say,
    to_file,
)


@click.command()
@click.argument("files", nargs=-1, required=True, type=FILE)
@click.option("--strict", is_flag=True, help="Exit with 1 if any period would be rejected, too.")
@as_json
@click.pass_obj
def validate(options: Options, files: tuple[Path, ...], strict: bool, as_json: bool) -> None:
    """Say what ingesting the FILES would say, and change nothing."""
    from processor.commands.validate import validate as validate_files

    site = options.site_if_any()
    findings = validate_files(site, files, options.now, progress)
    reports = [
        finding.receipt.summary()
        | {"faults": [printable(line) for fault in finding.receipt.faults for line in fault.split("\n")]}
        | {"answers": finding.answers}
        for finding in findings
    ]
    if as_json:
        print_json(reports)
    else:
        for finding, report in zip(findings, reports, strict=True):
            totals = {name: finding.receipt.total(name) for name in ("accepted", "repeated", "refused")}
            tally = [f"{number:,} {name}" for name, number in totals.items() if number]
            rejected = finding.receipt.total("rejected_periods")
            if rejected:
                tally.append(f"{count(rejected, 'period')} rejected")
            detail = f" ({report['kind'] or 'messages'}: {', '.join(tally)})" if tally else ""
            say(f"{report['file']}: would be {report['outcome']}{detail}")
            if finding.receipt.passed_over:
                say(f"  {describe_passed_over(finding.receipt.passed_over)}")
            remarks = finding.receipt.notes + finding.receipt.faults + finding.answers
            for line in (line for remark in remarks for line in remark.split("\n")):
                say(f"  {printable(line)}")
        if not site:
            say("There is no site here, so the ECS checks were not made.", err=True)
    receipts = [finding.receipt for finding in findings]
    would_fail = any(receipt.faults or (strict and receipt.total("rejected_periods")) for receipt in receipts)
    sys.exit(1 if would_fail else 0)


@click.command()
@click.argument("file", type=FILE)
@click.argument("target", metavar="[OUTPUT]", required=False, type=click.Path(dir_okay=False, path_type=Path))
@to_file
@click.option("--to", type=click.Choice(["json", "xml"]), help="By default as the output is named, or the other form.")
@click.pass_obj
def convert(options: Options, file: Path, target: Path | None, path: Path | None, to: str | None) -> None:
    """Turn a FILE of messages from JSON to XML, or back."""
    from flows.intake.local_file import texts_of
    from flows.messages.codecs import conversion
    from flows.messages.codecs.forms import form_of
    from flows.messages.codecs.framing import FRAMINGS, JSON, XML

    path = path or target
    context = options.context()
    with texts_of(file, context) as texts, output(path) as out:
        form = form_of(next(texts), context)
        if next(texts, None):
            raise click.ClickException(f"{file} holds several files: unpack it, and convert each")
        named = FRAMINGS.get(to or (path.suffix[1:].lower() if path else ""))
        out.writelines(conversion.convert(form, named or (XML if form.framing is JSON else JSON)))
    if path and path.suffix and not named:
        say(f"{path} is written as {'XML' if form.framing is JSON else 'JSON'}, whatever its name says.", err=True)


COMMANDS: list[click.Command] = [validate, convert]
