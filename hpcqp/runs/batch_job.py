"""A batch of instances from files to result files, as the commands run it."""

from collections.abc import Callable, Iterator

from hpcqp.model.options import Options
from hpcqp.model.problem import QP
from hpcqp.model.result import ResultData
from hpcqp.runs import signals
from hpcqp.runs.instances import InstanceBatch
from hpcqp.runs.log import SolverLog
from hpcqp.runs.recording import RecordedJob
from hpcqp.runs.resuming import Planner
from hpcqp.runs.survival import Survival
from hpcqp.search.state import Search
from hpcqp.search.subtree import Schedule
from hpcqp.store.output_folder import OutputFolder
from hpcqp.store.summaries import RunSummary
from hpcqp.support.errors import EXIT_BAD_INPUT, EXIT_FAILURE, EXIT_RESUMABLE, HpcqpError
from hpcqp.support.messages import show_error, show_warning


class BatchJob(RecordedJob[int]):
    """Its answer is the exit status. `show` is given each run, and says whether that worked."""

    def __init__(
        self,
        batch: InstanceBatch,
        options: Options,
        folder: OutputFolder,
        survival: Survival,
        show: Callable[[ResultData | RunSummary], bool],
        *,
        quiet: bool,
    ) -> None:
        super().__init__(folder, SolverLog(options, quiet=quiet), survival, show_error)
        self._batch, self._options, self._output = batch, options, folder
        self._show = show
        self._obstacle = 0

    def open(self) -> Options | None:
        if not self._batch.files:
            self._obstacle = EXIT_BAD_INPUT
            return None
        try:
            self._output.prepare()
        except HpcqpError as error:
            show_error(error)
            self._obstacle = error.exit_status
            return None
        return self._options

    def searches(self, schedule: Schedule) -> Iterator[Search]:
        """Once a write has failed none is started, for its work would be lost."""
        self._log.open(schedule.ranks)
        signals.rescue_with(self.save_first)
        planner = Planner(
            self._options, schedule, self._output, self._survival, self.stop_requested
        )
        for problem in self._unless_changed(planner):
            if self._failed or self.stop_requested():
                return
            plan = None
            with self._batch.reporting():  # the problem may be too large for the relaxation
                plan = planner.plan(problem)
            if isinstance(plan, RunSummary):
                self._log.skipped(plan)
                self._failed |= not self._show(plan)
            elif plan is not None:
                yield self.take_up(plan)
                self._log.erase_live_line()  # reading the next instance may bring messages

    def deliver(self, result: ResultData) -> None:
        for warning in result.warnings:
            show_warning(f"{result.instance}: {warning}")
        self._failed |= not self._show(result)

    def unsaved(self, error: HpcqpError) -> None:
        show_error(f"{error}; the answer is on standard output instead")

    def stop_requested(self) -> bool:
        return signals.stop_requested()

    def close(self, stopped: bool) -> int:
        signals.rescue_with(None)
        if self._obstacle:
            return self._obstacle
        self._log.close()
        if self._failed:
            return EXIT_FAILURE
        if stopped or self.stop_requested():
            self._log.interrupted(signals.stop_cause())
            return EXIT_RESUMABLE
        return EXIT_BAD_INPUT if self._batch.failed else 0

    def _unless_changed(self, planner: Planner) -> Iterator[QP]:
        """Refuse an instance whose checkpoint holds other data, unless the batch has those too."""
        hashes, doubtful = set(), []
        for problem in self._batch:
            hashes.add(problem.hash)
            if planner.has_namesakes(problem):
                doubtful.append(problem)
            else:
                yield problem
        for problem in doubtful:
            is_unchanged = False
            with self._batch.reporting():
                planner.refuse_if_changed(problem, hashes)
                is_unchanged = True
            if is_unchanged:
                yield problem
