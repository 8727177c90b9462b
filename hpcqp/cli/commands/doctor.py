"""`hpcqp doctor`."""

import shlex
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import click

from hpcqp.cli.output_flag import results_folder_flag
from hpcqp.doctor import Finding
from hpcqp.support.errors import EXIT_FAILURE, InputError
from hpcqp.support.text import printable

_COLOURS = {"ok": "green", "warning": "yellow", "problem": "red"}


@click.command("doctor")
@results_folder_flag("The results folder to check.")
@click.option(
    "--launcher",
    metavar="COMMAND",
    help="The launcher to try in place of mpiexec, such as 'srun --mpi=pmi2'. It is given -n 2.",
)
def command(folder: Path, launcher: str | None) -> None:
    """Check this installation, and compile the kernels.

    Run it before any job needs them. Each problem comes with its remedy, and makes the exit
    status 1.
    """
    try:
        words = shlex.split(launcher or "")
    except ValueError as error:
        raise InputError(f"--launcher: {error}") from None
    levels: Counter[str] = Counter()
    for level, subject, text, remedy in _findings(folder, words):
        levels[level] += 1
        click.echo(f"{click.style(f'{level:<8}', _COLOURS[level])}{subject:<13}{printable(text)}")
        if remedy:
            click.echo(f"{'':<8}{'Remedy':<13}{printable(remedy)}")
    counts = [f"{n} {level}{'s' * (n > 1)}" for level, n in sorted(levels.items()) if level != "ok"]
    click.echo(f"\n{', '.join(counts) or 'All is well'}.")
    sys.exit(EXIT_FAILURE if levels["problem"] else 0)


def _findings(folder: Path, launcher: list[str]) -> Iterator[Finding]:
    from hpcqp.doctor import mpi, numerics, site

    yield from mpi.check_mpi(launcher)
    yield numerics.check_blas()
    yield numerics.check_kernels()
    yield site.check_results_folder(folder)
    yield from site.check_schedulers()
