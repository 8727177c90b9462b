"""The flags that set `Options`, for every command that takes them."""

from collections.abc import Callable
from typing import Any

import click

from hpcqp.model.options import user_options


def solver_flags(*names: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """A decorator that adds the flags of the named options, or of all of them."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        for option in reversed(user_options()):
            if names and option.name not in names:
                continue
            rules, flag = option.metadata, option.name.replace("_", "-")
            function = click.option(
                f"--{flag}/--no-{flag}" if option.default is True else f"--{flag}",
                type=click.Choice(rules["choices"]) if "choices" in rules else rules["kind"],
                is_flag=rules["kind"] is bool,
                default=option.default,
                show_default=True,
                help=rules["meaning"],
            )(function)
        return function

    return decorate
