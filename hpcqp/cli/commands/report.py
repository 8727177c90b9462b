"""`hpcqp report`."""

import sys
from pathlib import Path

import click

from hpcqp.cli.messages import show_error, show_warning
from hpcqp.errors import EXIT_FAILURE, InputError

_PATH = click.Path(path_type=Path, readable=False)


@click.command("report")
@click.argument("paths", metavar="DIR...", nargs=-1, type=_PATH)
@click.option(
    "--format",
    type=click.Choice(["text", "markdown", "csv", "json", "latex"]),
    default="text",
    show_default=True,
    help="Of the tables on standard output.",
)
@click.option(
    "--table",
    type=click.Choice(["runs", "summary", "scaling"]),
    help="Print this table alone. CSV and JSON hold one table, by default the runs.",
)
@click.option(
    "--reference",
    metavar="FILE.csv",
    type=_PATH,
    help="Compare with known optima, in the columns file, sense and optimum.",
)
def command(
    paths: tuple[Path, ...], format: str, table: str | None, reference: Path | None
) -> None:
    """Tables and figures from result files.

    Each DIR is a folder, searched at every depth, or a single result file; the default is
    results/. The exit status is 1 if runs contradict each other or the reference.
    """
    from hpcqp.report.collect import collect
    from hpcqp.report.contents import Report, absences
    from hpcqp.report.reference_file import read_optima
    from hpcqp.report.writers import render

    paths = paths or (Path("results"),)
    optima = read_optima(reference) if reference else None
    collection = collect(paths)
    missing: list[str] = []
    if not collection.runs:
        for absence in absences(collection, missing):
            show_warning(absence)
        raise InputError(
            f"no results in {', '.join(map(str, paths))}; run `hpcqp solve INSTANCE... -o DIR` "
            "or `hpcqp sweep` first"
        )
    report = Report(collection, missing, optima)
    click.echo(render(report, format, table), nl=False)
    for warning in report.warnings:
        show_warning(warning)
    for alarm in report.alarms:
        show_error(alarm)
    if report.alarms:
        sys.exit(EXIT_FAILURE)
