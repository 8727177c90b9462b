"""`--resume`: for each instance, whether to skip it, carry it on or start it."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from hpcqp import notices
from hpcqp.cli.checkpointing import SeenFile
from hpcqp.cli.earlier_runs import EarlierRuns
from hpcqp.cli.instances import InstanceBatch
from hpcqp.errors import InputError
from hpcqp.options import Options
from hpcqp.problem import BoxQP
from hpcqp.search.snapshot import restore_search
from hpcqp.search.state import Search
from hpcqp.store.checkpoints import read_checkpoint
from hpcqp.store.output_folder import OutputFolder
from hpcqp.store.summaries import RunSummary


class Start(NamedTuple):
    """A search to run, with its checkpoints so far: first the one that it was restored from."""

    search: Search
    checkpoints: list[SeenFile]


def fresh_starts(
    batch: InstanceBatch, options: Options, folder: OutputFolder, ranks: int
) -> Iterator[Start]:
    checkpoints = folder.checkpoints()
    for problem in batch:
        search = None
        with batch.reporting():  # the problem may be too large for the relaxation
            if any(name.has_data_of(problem.hash) for name in checkpoints):
                notices.note(f"{problem.name}: starting afresh; --resume would use its checkpoint")
            search = Search(problem, options, ranks)
        if search is not None:
            yield Start(search, [])


class Resumer:
    def __init__(
        self, options: Options, folder: OutputFolder, ranks: int, *, keep_limits: bool
    ) -> None:
        self._options, self._ranks, self._keep_limits = options, ranks, keep_limits
        self._earlier = EarlierRuns(folder, options)

    def plans(self, batch: InstanceBatch) -> Iterator[Start | RunSummary]:
        """For each instance a search to run, or the result that makes one needless."""
        for problem in self._unless_changed(batch):
            plan = None
            with batch.reporting():
                plan = self._plan(problem)
            if plan is not None:
                yield plan

    def _unless_changed(self, batch: InstanceBatch) -> Iterator[BoxQP]:
        """Refuse an instance whose checkpoint holds other data, unless the batch has those too."""
        hashes, doubtful = set(), []
        for problem in batch:
            hashes.add(problem.hash)
            if self._earlier.namesakes(problem):
                doubtful.append(problem)
            else:
                yield problem
        for problem in doubtful:
            names = self._earlier.namesakes(problem)
            strays = [name.path for name in names if not any(map(name.has_data_of, hashes))]
            if not strays:
                yield problem
                continue
            with batch.reporting():
                raise _other_data(strays[0], problem)

    def _plan(self, problem: BoxQP) -> Start | RunSummary:
        if solved := self._earlier.optimal_result(problem):
            self._earlier.remove_checkpoints_of(solved)
            return solved
        checkpoints = self._earlier.checkpoints(problem)
        if self._keep_limits and (stopped := self._earlier.exhausted_result(problem, checkpoints)):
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
            self._earlier.take(files)
            search = restore_search(
                snapshot, problem, self._options, self._ranks, keep_limits=self._keep_limits
            )
            return Start(search, files)
        return Start(Search(problem, self._options, self._ranks), [])


def _other_data(path: Path, problem: BoxQP) -> InputError:
    return InputError(
        f"{problem.name}: {path} is a checkpoint of other data or another sense; to start afresh, "
        "leave out --resume, choose another folder or delete it"
    )
