"""The `-o` flag of the commands that work with a results folder."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click


def results_folder_flag(meaning: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    return click.option(
        *("-o", "--output", "folder"),
        metavar="DIR",
        type=click.Path(path_type=Path),
        default="results",
        show_default=True,
        help=meaning,
    )
