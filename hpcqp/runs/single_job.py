"""One problem in and its result out, as a Python program runs it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hpcqp.model.options import Options
from hpcqp.model.problem import QP, corrections_of, with_corrections
from hpcqp.model.result import Progress, ResultData
from hpcqp.runs.log import SolverLog
from hpcqp.runs.recording import RecordedJob
from hpcqp.runs.resuming import Planner, Start
from hpcqp.runs.signals import PostponedSignals
from hpcqp.runs.survival import Survival
from hpcqp.runs.teams import run_job
from hpcqp.search.state import Search
from hpcqp.search.subtree import Schedule
from hpcqp.store.output_folder import OutputFolder
from hpcqp.store.results import Result, read_result
from hpcqp.support import notices
from hpcqp.support.arrays import Floats
from hpcqp.support.errors import HpcqpError


def solve_one(
    problem: QP,
    options: Options,
    *,
    start: Floats | None = None,
    callback: Callable[[Progress], object] | None = None,
    comm: Any = None,
    workers: int = 1,
    output: Path | None = None,
    survival: Survival,
    verbose: bool = False,
) -> Result:
    """A KeyboardInterrupt or HpcqpError carries the result so far, or None, as `result`."""
    signals = PostponedSignals(ending_ones_too=output is not None)
    job = _SingleJob(problem, options, start, callback, output, survival, verbose, signals)
    result = None
    try:
        with signals:
            result, failure = run_job(job, comm, workers)
        if failure is not None:
            raise failure
        if result is None:  # a worker or another rank was signalled before the search began
            raise KeyboardInterrupt
    except (KeyboardInterrupt, HpcqpError) as error:
        error.result = result or job.result  # type: ignore[union-attr]
        raise
    return result


class _Ending(NamedTuple):
    """A failure travels as a value, so that every rank can raise it."""

    result: Result | None
    failure: BaseException | None


class _SingleJob(RecordedJob[_Ending]):
    def __init__(
        self,
        problem: QP,
        options: Options,
        start: Floats | None,
        callback: Callable[[Progress], object] | None,
        output: Path | None,
        survival: Survival,
        verbose: bool,
        signals: PostponedSignals,
    ) -> None:
        folder = None if output is None else OutputFolder(output)
        log = SolverLog(options, quiet=not verbose)
        super().__init__(folder, log, survival, notices.warn)
        self._problem, self._options, self._start = problem, options, start
        self._callback, self._signals, self._has_had_enough = callback, signals, False
        self._failure: BaseException | None = None
        self.result: Result | None = None

    def open(self) -> Options | None:
        try:
            if self._folder is not None:
                self._folder.prepare()
        except HpcqpError as error:
            self._failure = error
            return None
        return self._options

    def searches(self, schedule: Schedule) -> Iterator[Search]:
        problem = self._problem
        self._log.open(schedule.ranks)
        try:
            planner = Planner(
                self._options, schedule, self._folder, self._survival, self.stop_requested
            )
            planner.refuse_if_changed(problem)
            plan = planner.plan(problem, self._start)
            if not isinstance(plan, Start):
                self._log.skipped(plan)
                earlier = read_result(Path(plan.result_file))
                as_named = with_corrections(problem, corrections_of(earlier.problem))
                self.result = replace(earlier, problem=as_named)
                return
        except HpcqpError as error:
            self._failure = error
            return
        yield self.take_up(plan)

    def progressed(self, search: Search) -> None:
        super().progressed(search)
        try:
            answer = None if self._callback is None else self._callback(search.history[-1])
        except KeyboardInterrupt as error:
            self._failure = error
        except BaseException:
            self.save_first()
            raise
        else:
            # Not any true value: a callback that only logs may return a count of characters.
            self._has_had_enough |= answer is True or answer is np.True_

    def deliver(self, result: ResultData) -> None:
        self.result = Result(**vars(result))

    def stop_requested(self) -> bool:
        return self._has_had_enough or self._failure is not None or self._signals.have_come

    def close(self, stopped: bool) -> _Ending:
        self._log.close()
        return _Ending(self.result, self._failure)
