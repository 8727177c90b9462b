"""The flags that say how to read instances."""

from collections.abc import Callable
from typing import Any

import click

from hpcqp.formats.catalogue import FORMATS


def instance_flags(function: Callable[..., Any]) -> Callable[..., Any]:
    """A decorator that adds `--format` and `--sense`."""
    function = click.option(
        "--sense",
        type=click.Choice(("min", "max"), case_sensitive=False),
        help="Minimise or maximise, whatever the file says. Without it a .in file is maximised.",
    )(function)
    return click.option(
        "--format",
        type=click.Choice(FORMATS, case_sensitive=False),
        help="The format of the files. Without it, each one's name and content decide.",
    )(function)
