"""The flags about checkpoints and memory."""

from collections.abc import Callable
from typing import Any

import click

from hpcqp.runs.survival import Survival


def survival_flags(function: Callable[..., Any]) -> Callable[..., Any]:
    function = click.option(
        "--memory-limit",
        metavar="SIZE",
        help="For each process, like 4G. Near it the search goes depth-first. The default is "
        "its share of the job's allocation, or of the machine.",
    )(function)
    function = click.option(
        "--tag",
        metavar="NAME",
        default="",
        help="Put NAME in the file names, and let --resume see only the files that have it.",
    )(function)
    function = click.option(
        "--checkpoint-every",
        metavar="SECONDS",
        type=float,
        default=Survival.checkpoint_every,
        show_default=True,
        help="Time between checkpoints. It grows if they would take over 5% of the run.",
    )(function)
    function = click.option(
        "--keep-limits",
        is_flag=True,
        help="As --resume, but also skip an instance that has used up the same time or node "
        "limit, where --resume gives it as much again.",
    )(function)
    return click.option(
        "--resume",
        is_flag=True,
        help="Carry on from the checkpoints in DIR, and skip the instances solved there.",
    )(function)
