"""A run of `sdpbb` or `psdpbb`: the textbook search, in synchronous iterations."""

from dataclasses import asdict
from pathlib import Path

from hpcqp.cli import original_script as script
from hpcqp.cli import signals
from hpcqp.cli.instances import InstanceBatch
from hpcqp.cli.messages import show_error, show_warning
from hpcqp.cli.original_parameters import Parameters, read_parameters
from hpcqp.cli.recording import Listener
from hpcqp.cli.solving import announce_compilation
from hpcqp.errors import EXIT_BAD_INPUT, EXIT_FAILURE
from hpcqp.kernels import abandoned_when
from hpcqp.options import Options
from hpcqp.parallel.launch import joined, launched_world
from hpcqp.parallel.run import prepare, run_searches
from hpcqp.problem import BoxQP
from hpcqp.relaxations import check_fits
from hpcqp.result import Result
from hpcqp.search.state import Search


def run_original(file: Path, relaxation: str, branching: str) -> int:
    """Returns the exit status, which is the same on every rank."""
    with joined(launched_world()) as team:
        inputs = team.share(_read_inputs(file, relaxation, branching) if team.rank == 0 else None)
        if inputs is None:
            return EXIT_BAD_INPUT
        problem, parameters, options = inputs
        with abandoned_when(signals.stop_requested):
            prepare(team, options, announce_compilation)
        if team.rank != 0:
            stopped = run_searches(team, options, [], Listener())
        else:
            script.assign(inputFile=str(file), dimension=problem.n, processors=team.size)
            script.assign(relaxation=relaxation, branching=branching, **asdict(parameters))
            searches = [Search(problem, options, team.size)]
            stopped = run_searches(team, options, searches, _Iterations(parameters))
            if stopped:
                show_error(f"stopped by {signals.stop_cause()}")
        return EXIT_FAILURE if stopped else 0


def _read_inputs(
    file: Path, relaxation: str, branching: str
) -> tuple[BoxQP, Parameters, Options] | None:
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
            check_fits(problem, options)
            return problem, parameters, options
    return None


class _Iterations(Listener):
    """Prints each iteration's bounds, and applies maxsplit and relerror between iterations."""

    def __init__(self, parameters: Parameters) -> None:
        self._parameters, self._recorded_splits = parameters, -1
        if parameters.printlevel:
            script.start_bound_record()

    def progressed(self, search: Search) -> None:
        if search.in_flight or (search.frontier and not search.frontier.best.branchings):
            return  # some boxes of this split have no bound yet
        now = search.history[-1]
        self._record(now.splits, now.objective, now.bound)
        if now.splits >= self._parameters.maxsplit or self._is_tight(now.objective, now.bound):
            search.last_node = search.nodes

    def finished(self, search: Search, result: Result) -> None:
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
