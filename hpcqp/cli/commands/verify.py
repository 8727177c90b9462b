"""`hpcqp verify`."""

import json
import math
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

import hpcqp
from hpcqp.cli.instance_flags import instance_flags
from hpcqp.cli.one_message import ParallelCommand, refused_by_first_rank
from hpcqp.cli.workers_flag import checked_workers, workers_flag
from hpcqp.runs.instances import InstanceBatch
from hpcqp.support.errors import EXIT_BAD_INPUT, EXIT_FAILURE, InputError
from hpcqp.support.messages import show_error, show_notice, show_warning
from hpcqp.support.text import printable
from hpcqp.support.walking import hdf5_files

if TYPE_CHECKING:
    from hpcqp.parallel.team import Team
    from hpcqp.proof.checker import Verdict

_PATH = click.Path(path_type=Path, readable=False)
_FIRST_PROGRESS_SECONDS = 3.0


@click.command("verify", cls=ParallelCommand)
@click.argument("paths", metavar="RESULT...", nargs=-1, required=True, type=_PATH)
@click.option(
    "--instance", metavar="FILE", type=_PATH, help="Also check that the problem is this file's."
)
@instance_flags
@workers_flag
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object a result.")
def command(
    paths: tuple[Path, ...],
    instance: Path | None,
    format: str | None,
    sense: str | None,
    workers: str,
    as_json: bool,
) -> None:
    """Check the proof in each result file.

    A RESULT is a file, or a folder that is searched at every depth. The exit status is 1 if a
    proof is rejected, and 2 if a file is no result. A large proof is shared out among --workers,
    or among the ranks of mpiexec.
    """
    with refused_by_first_rank():
        count = checked_workers(workers)
        if instance is None and (format or sense):
            raise InputError("--format and --sense describe the file given with --instance")

    from hpcqp.parallel.launch import launched_world
    from hpcqp.runs.teams import team_to
    from hpcqp.runs.verifying import assist

    with team_to("verify", launched_world(), count) as team:
        status = 0
        if team.rank == 0:
            status = _check_all(team, paths, instance, format, sense, as_json)
            team.share(None)
        else:
            assist(team)
    if status:
        sys.exit(status)


def _check_all(
    team: "Team",
    paths: tuple[Path, ...],
    instance: Path | None,
    format: str | None,
    sense: str | None,
    as_json: bool,
) -> int:
    """Returns the exit status."""
    from hpcqp.model.result import json_number
    from hpcqp.runs.verifying import check_file

    problem = None
    if instance is not None:
        with InstanceBatch([], format, sense).reporting():
            problem = hpcqp.read(instance, format=format, sense=sense)
        if problem is None:
            return EXIT_BAD_INPUT
    refused: list[object] = []
    all_valid = True
    for file in (file for path in paths for file in _result_files(path, refused)):
        try:
            verdict = check_file(file, problem, team, _progress_of(file))
        except InputError as error:
            refused.append(error)
            continue
        all_valid &= verdict.valid
        if as_json:
            click.echo(
                json.dumps(
                    {"result_file": str(file)}
                    | {key: json_number(value) for key, value in asdict(verdict).items()}
                )
            )
        else:
            click.echo("\n  ".join(map(printable, _lines(file, verdict))))
        for warning in verdict.warnings:
            show_warning(f"{file}: {warning}")
    for cause in refused:
        show_error(cause)
    return EXIT_BAD_INPUT if refused else EXIT_FAILURE * (not all_valid)


def _progress_of(file: Path) -> Callable[[float], None]:
    """Lines that thin out as a check grows long."""
    started, due = time.monotonic(), _FIRST_PROGRESS_SECONDS

    def show(share: float) -> None:
        nonlocal due
        if (seconds := time.monotonic() - started) >= due:
            show_notice(f"{file}: {share:.0%} checked in {seconds:.0f} s")
            due = max(seconds + _FIRST_PROGRESS_SECONDS, 1.2 * seconds)

    return show


def _lines(file: Path, verdict: "Verdict") -> list[str]:
    if verdict.bound is None:
        return [f"{file}: REJECTED: {verdict.cause}"]
    if verdict.objective is not None:
        low, high = sorted((verdict.bound, verdict.objective))
        proved = f"{low} <= {verdict.sense} <= {high}"
    elif math.isinf(verdict.bound):
        proved = "no point is feasible"
    else:
        relation = ">=" if verdict.sense == "min" else "<="
        proved = f"{verdict.sense} {relation} {verdict.bound}; no feasible point is given"
    return [
        f"{file}: valid",
        f"proved   {proved}",
        *[f"rows     x violates them by {verdict.violation}"] * bool(verdict.violation),
        f"status   {verdict.status}",
        f"gap      asked for {verdict.rel_gap:g} relative or {verdict.abs_gap:g} absolute",
        f"problem  {verdict.instance}",
        f"sha256   {verdict.hash}",
        "not checked: the history, the times, the counts of nodes and the environment",
    ]


def _result_files(path: Path, refused: list[object]) -> Iterator[Path]:
    """An unreadable file or folder is never passed over: it would seem to have been checked."""
    if not path.is_dir():
        yield path
        return
    found = hdf5_files(path, refused.append)
    results = sorted(file for file in found if not _is_of_another_kind(file))
    if not results:
        refused.append(f"{path}: no result files in this folder (`interval` stores no proof)")
    yield from results


def _is_of_another_kind(file: Path) -> bool:
    from hpcqp.store.files import FORMAT_VERSIONS, opened

    try:
        with opened(file, *(FORMAT_VERSIONS.keys() - {"result"})):
            return True
    except InputError:
        return False
