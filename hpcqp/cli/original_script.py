"""The output of `sdpbb` and `psdpbb`. It runs in MATLAB and Octave, even if it is cut short."""

from collections.abc import Iterable

import click

from hpcqp.formats.spelling import spelled
from hpcqp.support.text import printable


def assign(**values: str | float | Iterable[float]) -> None:
    for name, value in values.items():
        click.echo(f"{name} = {_literal(value)};")


def start_bound_record() -> None:
    click.echo("% boundRecord: [upper bound, lower bound] at the root, then after each split")
    click.echo("boundRecord = zeros(0, 2);")


def record_bounds(upper: float, lower: float) -> None:
    click.echo(f"boundRecord(end + 1, :) = [{spelled(upper)}, {spelled(lower)}];")


def _literal(value: str | float | Iterable[float]) -> str:
    if isinstance(value, str):
        # Between single quotes only a quote or a line's end is special.
        return "'" + printable(value).replace("'", "''") + "'"
    if isinstance(value, Iterable):
        return "[" + "; ".join(map(spelled, value)) + "]"
    return spelled(value)
