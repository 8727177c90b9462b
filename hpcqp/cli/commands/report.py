"""`hpcqp report`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from hpcqp.support import notices
from hpcqp.support.errors import EXIT_FAILURE, InputError
from hpcqp.support.messages import show_error, show_notice, show_warning
from hpcqp.support.walking import hdf5_files

if TYPE_CHECKING:
    from hpcqp.report.contents import Report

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
@click.option(
    "--html", metavar="FILE", type=_PATH, help="Also write one page with tables and figures."
)
@click.option("--figures", metavar="DIR", type=_PATH, help="Also save each figure in this folder.")
@click.option(
    "--figure-format",
    type=click.Choice(["pdf", "svg"]),
    help="Of the saved figures.  [default: pdf]",
)
def command(
    paths: tuple[Path, ...],
    format: str,
    table: str | None,
    reference: Path | None,
    html: Path | None,
    figures: Path | None,
    figure_format: str | None,
) -> None:
    """Tables and figures from result files.

    Each DIR is a folder, searched at every depth, or a single result file; the default is
    results/. The exit status is 1 if runs contradict each other or the reference. Jobs that
    are queued or running are named, and what has finished is reported.
    """
    from hpcqp.report.writers import render

    if figure_format and not figures:
        raise InputError("--figure-format needs --figures DIR")
    _check_targets(html, figures)
    report = _read(paths or (Path("results"),), reference)
    if report is None:
        _print("[]\n" * (format == "json"), for_terminal=False)
        return
    try:
        # The files come first, so that `| head` cannot cost them.
        if html or figures:
            _write_files(report, html, figures, figure_format or "pdf")
        with _showing_notices():
            for piece in render(report, format, table):
                _print(piece, for_terminal=format == "text")
    finally:
        for warning in report.warnings:
            show_warning(warning)
        for alarm in report.alarms:
            show_error(alarm)
    if report.alarms:
        sys.exit(EXIT_FAILURE)


def _read(paths: tuple[Path, ...], reference: Path | None) -> "Report | None":
    """None if all results are still to come."""
    from hpcqp.batch.pending import ready_made_jobs, sweeps_under_way
    from hpcqp.report.collect import collect
    from hpcqp.report.contents import Report, absences
    from hpcqp.report.reference_file import read_optima

    optima = read_optima(reference) if reference else None
    # The queue first: a job that ends in between has then left its results.
    jobs = ready_made_jobs(paths)
    if not jobs and not any(map(_holds_results, paths)):
        jobs = ready_made_jobs([Path()])  # it may have been given another folder with -o
    collection = collect([path for path in paths if path.exists() or not jobs])
    if collection.missing:
        jobs += sweeps_under_way([path for path in paths if path.is_dir()])
    outlook = "these are the results so far" if collection.runs else "no results yet"
    for job in jobs:
        show_notice(f"{job}; {outlook}")
    if not collection.runs:
        for absence in absences(replace(collection, missing=[]) if jobs else collection):
            show_warning(absence)
        if jobs:
            return None
        raise InputError(
            f"no results in {', '.join(map(str, paths))}; run `hpcqp solve INSTANCE... -o DIR` "
            "or `hpcqp sweep` first"
        )
    return Report(collection, optima)


def _holds_results(path: Path) -> bool:
    return path.is_file() or any(hdf5_files(path, lambda _cause: None))


def _print(document: str, *, for_terminal: bool) -> None:
    """Documents are UTF-8 in any locale; a terminal gets escapes for what it cannot show."""
    if for_terminal:
        encoding = sys.stdout.encoding or "utf-8"
        click.echo(document.encode(encoding, "backslashreplace").decode(encoding), nl=False)
    else:
        click.echo(document.encode(), nl=False)


def _write_files(report: "Report", html: Path | None, folder: Path | None, format: str) -> None:
    from hpcqp.report.files import write_files

    with _showing_notices():
        write_files(report, html, folder, format)


@contextmanager
def _showing_notices() -> Iterator[None]:
    with notices.collecting() as collected:
        yield
    for text, is_warning in dict.fromkeys(collected):
        (show_warning if is_warning else show_notice)(text)


def _check_targets(html: Path | None, folder: Path | None) -> None:
    """Refuse to replace data: `--html results/*` makes the first result the page's name."""
    import h5py

    if html and html.exists():
        if not html.is_file():
            raise InputError(f"--html needs the name of a file, and {html} is not one")
        if h5py.is_hdf5(html) or html.suffix.lower() in (".h5", ".csv"):
            raise InputError(f"--html would replace the data in {html}; name an .html file")
    if folder and folder.exists() and not folder.is_dir():
        raise InputError(f"--figures needs the name of a folder, and {folder} is not one")
