"""A run of `sdpbb` or `psdpbb`: the textbook search, in synchronous iterations."""

from dataclasses import asdict
from pathlib import Path

from hpcqp.cli import original_script as script
from hpcqp.cli.original_parameters import Parameters, read_parameters
from hpcqp.model.options import Options
from hpcqp.model.problem import QP, refuse_rows
from hpcqp.model.result import ResultData
from hpcqp.parallel.launch import launched_world
from hpcqp.parallel.run import Job
from hpcqp.relaxations import check_fits
from hpcqp.runs import signals
from hpcqp.runs.instances import InstanceBatch
from hpcqp.runs.teams import run_job
from hpcqp.search.state import Search
from hpcqp.search.subtree import Schedule
from hpcqp.support.errors import EXIT_BAD_INPUT, EXIT_FAILURE
from hpcqp.support.messages import show_error, show_warning


def run_original(file: Path, relaxation: str, branching: str) -> int:
    """Returns the exit status, which is the same on every rank."""
    return run_job(_Iterations(file, relaxation, branching), launched_world())


def _read_inputs(
    file: Path, relaxation: str, branching: str
) -> tuple[QP, Parameters, Options] | None:
    """None after showing what is wrong with them."""
    if file.is_dir():
        show_error(f"{file}: a folder; give one input file")
        return None
    batch = InstanceBatch([file], "thesis", "min", quiet=True)
    for problem in batch:
        with batch.reporting():
            parameters = read_parameters()
            options = Options(
                relaxation=relaxation,
                branching=branching,
                schedule="multisection",
                textbook=True,
                abs_gap=parameters.abserror,
                # The search's gap is a share of the upper bound. This one implies relerror.
                rel_gap=parameters.relerror / (1 + parameters.relerror),
                proof=False,
            )
            refuse_rows(problem, "the thesis's program")
            check_fits(problem, options)
            return problem, parameters, options
    return None


class _Iterations(Job[int]):
    """Prints each iteration's bounds, and applies maxsplit and relerror between iterations."""

    def __init__(self, file: Path, relaxation: str, branching: str) -> None:
        self._file, self._relaxation, self._branching = file, relaxation, branching
        self._is_refused, self._recorded_splits = False, -1

    def open(self) -> Options | None:
        if (inputs := _read_inputs(self._file, self._relaxation, self._branching)) is None:
            self._is_refused = True
            return None
        self._problem, self._parameters, self._options = inputs
        return self._options

    def searches(self, schedule: Schedule) -> list[Search]:
        parameters, ranks = self._parameters, schedule.ranks
        script.assign(inputFile=str(self._file), dimension=self._problem.n, processors=ranks)
        script.assign(relaxation=self._relaxation, branching=self._branching, **asdict(parameters))
        if parameters.printlevel:
            script.start_bound_record()
        return [Search(self._problem, self._options, schedule)]

    def stop_requested(self) -> bool:
        return signals.stop_requested()

    def close(self, stopped: bool) -> int:
        if stopped:
            show_error(f"stopped by {signals.stop_cause()}")
        return EXIT_FAILURE if stopped else EXIT_BAD_INPUT * self._is_refused

    def progressed(self, search: Search) -> None:
        if not search.is_between_splits:
            return
        now = search.history[-1]
        assert now.objective is not None  # a box always has a point
        self._record(now.splits, now.objective, now.bound)
        if now.splits >= self._parameters.maxsplit or self._is_tight(now.objective, now.bound):
            search.start_no_more_nodes()

    def finished(self, search: Search, result: ResultData) -> None:
        assert result.objective is not None and result.x is not None
        self._record(result.splits, result.objective, result.bound)
        status = "maxsplit" if result.status == "node_limit" else result.status
        script.assign(
            status="optimal" if self._is_tight(result.objective, result.bound) else status,
            upperBound=result.objective,
            lowerBound=result.bound,
            minimizer=result.x,
            iterations=result.splits,
            subproblems=result.nodes,
            elapsedSeconds=round(result.seconds, 6),
        )
        for warning in result.warnings:
            show_warning(warning)

    def _is_tight(self, upper: float, lower: float) -> bool:
        parameters = self._parameters
        return upper - lower < max(parameters.abserror, parameters.relerror * abs(lower))

    def _record(self, splits: int, upper: float, lower: float) -> None:
        if self._parameters.printlevel and splits > self._recorded_splits:
            self._recorded_splits = splits
            script.record_bounds(upper, lower)
