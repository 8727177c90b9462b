"""What earlier runs left in an output folder, and how much of it a run may build on."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from hpcqp.model.gaps import Gaps, is_as_tight
from hpcqp.model.options import Options
from hpcqp.model.problem import QP
from hpcqp.model.result import FINAL_STATUSES
from hpcqp.runs.checkpointing import SeenFile
from hpcqp.search.snapshot import LIMIT_STATUSES, Stage
from hpcqp.store.checkpoints import read_stage
from hpcqp.store.output_folder import OutputFolder, RunFile
from hpcqp.store.seal import is_intact
from hpcqp.store.spool import DiskSpool
from hpcqp.store.summaries import RunSummary, read_summary
from hpcqp.support import notices
from hpcqp.support.errors import InputError

# A search with another value of one of these is another experiment, with its own totals.
_METHOD = ("relaxation", "sdp_solver", "branching", "schedule", "textbook", "seed")


class Checkpoint(NamedTuple):
    file: SeenFile
    stage: Stage


class EarlierRuns:
    """The folder as it was when this run began."""

    def __init__(self, folder: OutputFolder, options: Options) -> None:
        self._folder, self._options = folder, options
        self._checkpoints = folder.checkpoints()
        self._taken: set[Path] = set()
        self._results: dict[str, list[RunSummary]] = defaultdict(list)
        self._unreadable: list[RunFile] = []
        for file in reversed(folder.results()):
            try:
                if (run := read_summary(file.path)) and run.kind == "result":
                    self._results[run.problem_hash].append(run)
            except InputError:
                self._unreadable.append(file)

    def namesakes(self, problem: QP) -> list[RunFile]:
        """Checkpoints of other data under its name, if the problem has no file of its own here."""
        known = any(name.has_data_of(problem.hash) for name in self._checkpoints)
        if known or self._results[problem.hash]:
            return []
        return [name for name in self._checkpoints if name.has_name_of(problem)]

    def final_result(self, problem: QP) -> RunSummary | None:
        for file in self._unreadable:
            if file.has_name_of(problem):
                notices.warn(f"{file.path}: not a whole result, so it does not count")
        now = self._options
        for run, then in self._results_by_this_method(problem):
            gap = 0.0 if run.status == "infeasible" else abs(run.objective - run.bound)
            close_enough = run.solved and (not gap or gap <= Gaps(problem, now).aim(run.objective))
            has_ended = run.status in FINAL_STATUSES
            if has_ended and (close_enough or is_as_tight(then, now)) and _is_whole(run):
                return run
        return None

    def exhausted_result(self, problem: QP, checkpoints: list[Checkpoint]) -> RunSummary | None:
        """That of a run which used up the limit now given, unless its search has since gone on."""
        now = self._options
        for run, then in self._results_by_this_method(problem):
            same_limit = run.status in LIMIT_STATUSES and (
                getattr(then, run.status) == getattr(now, run.status)
            )
            same_gaps = (then.rel_gap, then.abs_gap) == (now.rel_gap, now.abs_gap)
            gone_on = any(
                stage.search_id == run.search_id
                and (stage.status, stage.nodes) != (run.status, run.nodes)
                for _, stage in checkpoints
            )
            if same_limit and same_gaps and not gone_on and _is_whole(run):
                return run
        return None

    def checkpoints(self, problem: QP) -> list[Checkpoint]:
        """Those that this run can carry on from, the furthest first."""
        usable, obstacles = [], []
        for name in self._checkpoints:
            if not name.has_data_of(problem.hash) or name.path in self._taken:
                continue
            if checkpoint := _inspect(name.path):
                if obstacle := self._difference(checkpoint.stage.options):
                    obstacles.append(f"{name.path}: left alone, as it was made with {obstacle}")
                else:
                    usable.append(checkpoint)
        if obstacles and not usable:
            notices.note(obstacles[-1])
        return sorted(usable, key=lambda each: (each.stage.nodes, each.stage.seconds), reverse=True)

    def remove_checkpoints_of(self, solved: RunSummary) -> None:
        """A KILL can come between writing an optimal result and removing the checkpoint."""
        for name in self._checkpoints:
            if name.has_data_of(solved.problem_hash):
                with suppress(InputError, OSError):
                    file = SeenFile.at(name.path)
                    stage = read_stage(name.path) if is_intact(name.path) else None
                    if (
                        stage
                        and stage.search_id == solved.search_id
                        and stage.nodes <= solved.nodes
                    ):
                        file.remove_if_unchanged()
        DiskSpool(self._folder.spool_folder(solved.problem_hash, solved.search_id)).remove()

    def take(self, files: list[SeenFile]) -> None:
        """A batch can hold the same data twice, and only one of them may carry a search on."""
        self._taken.update(file.path for file in files)

    def _results_by_this_method(self, problem: QP) -> list[tuple[RunSummary, Options]]:
        """The furthest first, and under the name that the problem has now."""
        found = []
        runs = self._results[problem.hash]
        for run in sorted(runs, key=lambda run: (run.instance != problem.name, -run.nodes)):
            with suppress(InputError, TypeError):  # options that this version does not know
                if not self._difference(then := Options(**run.options)):
                    names = problem.variable_names
                    found.append((replace(run, instance=problem.name, variable_names=names), then))
        return found

    def _difference(self, then: Options) -> str | None:
        """The flag that sets an earlier run apart from this one, if there is any."""
        for name in _METHOD:
            if (value := getattr(then, name)) != getattr(self._options, name):
                flag = "--" + name.replace("_", "-")
                if isinstance(value, bool):
                    return flag if value else f"no {flag}"
                return f"{flag} {value}"
        return "--no-proof" if self._options.proof and not then.proof else None


def _is_whole(run: RunSummary) -> bool:
    with suppress(OSError):
        if is_intact(Path(run.result_file)):
            return True
    notices.warn(
        f"{run.result_file}: changed or damaged since it was written, so it does not count"
    )
    return False


def _inspect(path: Path) -> Checkpoint | None:
    try:
        file = SeenFile.at(path)
        if is_intact(path):
            return Checkpoint(file, read_stage(path))
        aside = path.rename(path.with_suffix(".damaged"))
        notices.warn(f"{path}: damaged checkpoint, set aside as *{aside.suffix} and not used")
    except (OSError, InputError) as error:
        if path.exists():  # or its run, which is still going, has just removed it
            cause = f"{path}: {error.strerror}" if isinstance(error, OSError) else str(error)
            raise InputError(cause) from None
    return None
