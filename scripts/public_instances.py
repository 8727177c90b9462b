"""Where the scripts find the public instances, which docs/instances.md describes."""

import os
from pathlib import Path
from typing import Any

import click

_DEFAULT_FOLDER = Path(__file__).resolve().parents[2] / "shared" / "instances"


def public_folder() -> Path:
    return Path(os.environ.get("HPCQP_INSTANCES") or _DEFAULT_FOLDER).resolve()


def optima_tables() -> list[Path]:
    """Any that the user keeps beside the instances."""
    return sorted(public_folder().rglob("optima.csv"))


def located(path: Path) -> Path:
    """A path that is not there as given is taken to be one below the public folder."""
    return path if path.exists() else public_folder() / path


class InstancePath(click.ParamType):
    """A file or folder that exists, here or among the public instances."""

    name = "path"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Path:
        if not (path := located(Path(value))).exists():
            self.fail(
                f"{value} is neither here nor in {public_folder()}; set HPCQP_INSTANCES to the "
                "folder of the public instances (see docs/instances.md)",
                param,
                ctx,
            )
        return path


instances_argument = click.argument("instances", nargs=-1, required=True, type=InstancePath())
sense_option = click.option(
    "--sense",
    type=click.Choice(["min", "max"]),
    help="For files that do not say. The `large` set is minimised.",
)
