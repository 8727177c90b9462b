"""The flags about checkpoints. They are no `Options`: they do not change what is computed."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import click

from hpcqp.errors import InputError


@dataclass(frozen=True)
class Survival:
    resume: bool = False
    keep_limits: bool = False
    checkpoint_every: float = 60.0
    tag: str = ""

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[A-Za-z0-9_-]{0,20}", self.tag):
            raise InputError(f"--tag takes up to 20 letters, digits, - and _, not {self.tag!r}")
        if not self.checkpoint_every >= 0:
            raise InputError(
                f"--checkpoint-every must be 0 or more seconds, not {self.checkpoint_every}"
            )


def survival_flags(function: Callable[..., Any]) -> Callable[..., Any]:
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
