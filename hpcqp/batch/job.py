"""What the ready-made jobs add to `hpcqp solve`: a default folder, an order, and resuming."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from hpcqp import notices
from hpcqp.cli import signals
from hpcqp.cli.commands import solve
from hpcqp.cli.instances import InstanceBatch
from hpcqp.errors import InputError
from hpcqp.formats import read
from hpcqp.formats.folders import instance_files
from hpcqp.parallel.launch import launched_world

_DEFAULT_INSTANCES = "inputs"


def run_job(arguments: Sequence[str]) -> None:
    # Only solve's own parser can tell an instance from the value of an option.
    words = [_DEFAULT_INSTANCES, "--resume", "--keep-limits", *arguments]
    with solve.command.make_context("hpcqp solve", words) as context:
        given = context.params
        default, *named = given["instances"]
        world = launched_world()
        if world is None or world.Get_rank() == 0:  # the other ranks read no files
            given["instances"] = smallest_first(named or [default], given["format"], given["sense"])
        solve.command.invoke(context)


def smallest_first(paths: Sequence[Path], format: str | None, sense: str | None) -> list[Path]:
    """The files in `paths`. What cannot be read comes first, for `solve` to report."""
    files = [file for path in paths for file in _files(path, format, sense)]
    return sorted(files, key=lambda file: _size(file, format, sense))


def _files(path: Path, format: str | None, sense: str | None) -> list[Path]:
    with InstanceBatch([], format, sense).reporting(), suppress(InputError, OSError):
        if path.is_dir():
            return instance_files(path, format)
    return [path]


def _size(file: Path, format: str | None, sense: str | None) -> int:
    with notices.collecting(), suppress(InputError, OSError):
        if file.is_file() and not signals.stop_requested():
            return read(file, format=format, sense=sense).n
    return 0
