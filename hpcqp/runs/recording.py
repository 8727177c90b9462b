"""What rank 0 writes as its searches go: the log, checkpoints and result files."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from hpcqp.model.environment import current_environment
from hpcqp.model.result import FINAL_STATUSES, ResultData
from hpcqp.parallel.allocation import memory_limit
from hpcqp.parallel.run import Answer, Job
from hpcqp.runs.checkpointing import Checkpointer
from hpcqp.runs.log import SolverLog
from hpcqp.runs.resuming import Start
from hpcqp.runs.survival import Survival
from hpcqp.search.state import Search
from hpcqp.store.output_folder import OutputFolder
from hpcqp.store.proofs import read_proof
from hpcqp.store.results import write_result
from hpcqp.store.spool import DiskSpool
from hpcqp.support.errors import HpcqpError

_QUICK_SECONDS = 0.5  # a checkpoint that takes longer leaves no time for a result before a KILL
_QUICK_BYTES = 2**25  # of closed leaves


class RecordedJob(Job[Answer]):
    """Without a folder it keeps the log alone. `complain` hears of what cannot be written."""

    def __init__(
        self,
        folder: OutputFolder | None,
        log: SolverLog,
        survival: Survival,
        complain: Callable[[str], None],
    ) -> None:
        self._folder, self._log, self._complain = folder, log, complain
        self._survival, self._spools = survival, dict[Search, DiskSpool]()
        self._checkpointers: dict[Search, Checkpointer] = {}
        self._early_results: dict[Search, Path] = {}  # which the last ones replace
        self._resumed_from: Path | None = None
        self._failed = False  # something could not be written

    def deliver(self, result: ResultData) -> None:
        """A search has ended, and its files are written if they could be."""

    def take_up(self, start: Start) -> Search:
        search, earlier, spooled = start
        search.room.limit = memory_limit(self._survival.memory_limit, self.ranks_here)
        self._resumed_from = earlier[0].path if earlier else None
        if self._folder is not None:
            path = self._folder.new_checkpoint_path(search.problem)
            leaves = self._folder.spool_folder(search.problem.hash, search.id)
            search.spool = self._spools[search] = DiskSpool(leaves, spooled)
            self._checkpointers[search] = Checkpointer(
                search, path, self._survival.checkpoint_every, earlier, self._complain
            )
        return search

    def started(self, search: Search) -> None:
        self._log.started(search, self._resumed_from)

    def progressed(self, search: Search) -> None:
        self._log.progressed(search)

    def ticked(self, search: Search) -> None:
        if search.interrupted:
            self.save_first()
        elif self._folder is not None:
            self._checkpointers[search].tick()
        self._log.ticked(search)

    def save_first(self) -> None:
        """On a stop, before the nodes in flight are waited for: KILL may come sooner than they."""
        if self._folder is None:
            return
        unsaved = [search for search in self._checkpointers if search not in self._early_results]
        for search in unsaved:
            search.interrupt()
            self._early_results[search] = self._folder.new_result_path(search.problem)
            self._checkpointers[search].save("interrupted")
        for search in unsaved:
            is_small = sum(self._spools[search].lengths.values()) < _QUICK_BYTES
            if is_small and self._checkpointers[search].writing_seconds < _QUICK_SECONDS:
                result = search.result(current_environment(self.cores))
                with suppress(HpcqpError):  # the last attempt will tell
                    write_result(self._early_results[search], result)

    def finished(self, search: Search, result: ResultData) -> None:
        checkpoint = None
        if self._folder is not None:
            # In this order, a KILL at any moment leaves a checkpoint or a final result.
            checkpointer, is_final = (
                self._checkpointers.pop(search),
                result.status in FINAL_STATUSES,
            )
            if not is_final and checkpointer.save(result.status):
                checkpoint = checkpointer.path
            self._failed |= not is_final and checkpoint is None
            early = self._early_results.pop(search, None)
            result = self._saved(result, early or self._folder.new_result_path(result.problem))
            spool = self._spools.pop(search)
            if is_final and result.result_file:
                checkpointer.remove()
                spool.remove()
            elif is_final and spool.lengths and checkpointer.save("running"):
                checkpoint = checkpointer.path  # from which --resume only has to write the result
        self._log.finished(search, result, checkpoint, has_folder=self._folder is not None)
        self.deliver(result)

    def _saved(self, result: ResultData, path: Path) -> ResultData:
        try:
            write_result(path, result)
        except HpcqpError as error:
            self._failed = True
            self.unsaved(error)
            return result
        is_spooled = result.proof is not None and result.proof.blocks.size
        proof = read_proof(path) if is_spooled else result.proof  # the spool will not last
        return replace(result, result_file=str(path), proof=proof)

    def unsaved(self, error: HpcqpError) -> None:
        self._complain(str(error))
