"""For each instance, whether to skip it, carry it on or start it."""

from collections.abc import Callable, Collection
from pathlib import Path
from typing import NamedTuple

from hpcqp.model.options import Options
from hpcqp.model.problem import QP, corrections_of, with_corrections
from hpcqp.runs.checkpointing import SeenFile
from hpcqp.runs.earlier_runs import EarlierRuns
from hpcqp.runs.survival import Survival
from hpcqp.search.state import Search
from hpcqp.search.subtree import Schedule
from hpcqp.store.checkpoints import read_checkpoint
from hpcqp.store.output_folder import OutputFolder
from hpcqp.store.spool import DiskSpool
from hpcqp.store.summaries import RunSummary
from hpcqp.support import notices
from hpcqp.support.arrays import Floats
from hpcqp.support.errors import InputError


class Start(NamedTuple):
    """A search to run, with its checkpoints so far: first the one that it was restored from."""

    search: Search
    checkpoints: list[SeenFile]
    spooled: dict[int, int]


class Planner:
    def __init__(
        self,
        options: Options,
        schedule: Schedule,
        folder: OutputFolder | None,
        survival: Survival,
        stop_requested: Callable[[], bool],
    ) -> None:
        self._folder, self._stop_requested = folder, stop_requested
        self._options, self._schedule, self._keep_limits = options, schedule, survival.keep_limits
        resumes = survival.resume or survival.keep_limits
        self._earlier = EarlierRuns(folder, options) if folder and resumes else None
        self._unused = folder.checkpoints() if folder and not resumes else []

    def plan(self, problem: QP, start: Floats | None = None) -> Start | RunSummary:
        """A search to run, or the result that makes one needless."""
        if any(name.has_data_of(problem.hash) for name in self._unused):
            notices.note(f"{problem.name}: starting afresh; --resume would use its checkpoint")
        plan = self._earlier and self._resumed(self._earlier, problem)
        if isinstance(plan, Start) and start is not None:
            plan.search.offer(start)
        return plan or self._afresh(problem, start)

    def has_namesakes(self, problem: QP) -> bool:
        return bool(self._earlier and self._earlier.namesakes(problem))

    def refuse_if_changed(self, problem: QP, hashes: Collection[str] = ()) -> None:
        """A checkpoint under the problem's name must belong to it, or to one of `hashes`."""
        for name in self._earlier.namesakes(problem) if self._earlier else ():
            if not any(map(name.has_data_of, hashes)):
                raise _other_data(name.path, problem)

    def _afresh(self, problem: QP, start: Floats | None) -> Start:
        search = Search(problem, self._options, self._schedule, start, None, self._stop_requested)
        return Start(search, [], {})

    def _resumed(self, earlier: EarlierRuns, problem: QP) -> Start | RunSummary | None:
        if solved := earlier.final_result(problem):
            earlier.remove_checkpoints_of(solved)
            return solved
        checkpoints = earlier.checkpoints(problem)
        if self._keep_limits and (stopped := earlier.exhausted_result(problem, checkpoints)):
            return stopped
        for chosen, stage in checkpoints:
            try:
                snapshot = read_checkpoint(chosen.path)
            except InputError:
                if chosen.path.exists():
                    raise
                continue  # its run was still going, and has just removed it
            if snapshot.problem.hash != problem.hash:
                raise _other_data(chosen.path, problem)
            files = [file for file, other in checkpoints if other.search_id == stage.search_id]
            earlier.take(files)
            assert self._folder is not None
            leaves = self._folder.spool_folder(problem.hash, stage.search_id)
            if not DiskSpool(leaves, snapshot.spooled).is_intact():
                notices.warn(
                    f"{leaves}: the closed leaves of {chosen.path.name} are missing or damaged; "
                    "starting afresh from its best point"
                )
                chosen.set_aside()
                return self._afresh(problem, snapshot.x)
            # Its bounds hold for the objective as it was stored, to the last bit.
            problem = with_corrections(problem, corrections_of(snapshot.problem))
            search = Search.restored(
                snapshot, problem, self._options, self._schedule, keep_limits=self._keep_limits
            )
            return Start(search, files, snapshot.spooled)
        return None


def _other_data(path: Path, problem: QP) -> InputError:
    return InputError(
        f"{problem.name}: {path} is a checkpoint of other data or another sense; to start afresh, "
        "do not resume, choose another folder or delete it"
    )
