"""`hpcqp generate`."""

import os
from pathlib import Path

import click

from hpcqp.support.text import printable


@click.command()
@click.option("--size", type=int, required=True, metavar="N", help="The number of variables.")
@click.option(
    "--density",
    type=float,
    default=50,
    show_default=True,
    metavar="PERCENT",
    help="The share of the entries of Q and c that are not zero.",
)
@click.option("--seed", type=int, default=1, show_default=True, help="One seed, one instance.")
@click.option(
    "-o",
    "--output",
    type=click.Path(allow_dash=True),
    default="-",
    help="A file, or a folder (any name without an extension).  [default: stdout]",
)
@click.option("--force", is_flag=True, help="Replace a file that holds something else.")
def command(size: int, density: float, seed: int, output: str, force: bool) -> None:
    """Write a random instance as a .in file.

    Like the public spar library: maximise x'Qx/2 + c'x on [0,1]^N, with whole entries from
    -50 to 50.
    """
    from hpcqp.formats import spar
    from hpcqp.formats.catalogue import PACKED_SUFFIXES, format_in_name
    from hpcqp.formats.saving import save
    from hpcqp.model.generator import random_instance
    from hpcqp.support.errors import InputError

    problem = random_instance(size, density, seed)
    if output == "-":
        click.echo(spar.write(problem), nl=False)
        return
    path = Path(output)
    if path.is_dir() or output.endswith(os.sep) or not (path.suffix or path.exists()):
        path /= f"{problem.name}.in"
    elif format_in_name(path) not in (None, "in") or path.suffix.lower() in PACKED_SUFFIXES:
        raise InputError(f"{path}: generate writes plain .in files; `hpcqp convert` writes others")
    save(problem, path, "in", overwrite=force)
    click.echo(printable(str(path)))
