"""SolverFactory("hpcqp"). Every user of Pyomo imports this, so the solver waits for `solve`."""

from typing import TYPE_CHECKING, Any

from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.core.staleflag import StaleFlagManager
from pyomo.opt import (
    OptSolver,
    ProblemSense,
    Solution,
    SolutionStatus,
    SolverFactory,
    SolverResults,
    SolverStatus,
    TerminationCondition,
)

import hpcqp

if TYPE_CHECKING:
    from hpcqp.model.result import ResultData

_ENDINGS = {
    "optimal": (SolverStatus.ok, TerminationCondition.optimal),
    "infeasible": (SolverStatus.warning, TerminationCondition.infeasible),
    "precision_limit": (SolverStatus.warning, TerminationCondition.other),
    "time_limit": (SolverStatus.aborted, TerminationCondition.maxTimeLimit),
    "node_limit": (SolverStatus.aborted, TerminationCondition.maxEvaluations),
    "interrupted": (SolverStatus.aborted, TerminationCondition.userInterrupt),
}
_ABOUT_FILES = ("keepfiles", "symbolic_solver_labels", "report_timing")  # and none is written


@SolverFactory.register("hpcqp", doc="Proven global optima of nonconvex quadratic programs")
class PyomoSolver(OptSolver):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**{"type": "hpcqp"} | settings)
        self._capabilities.update(dict.fromkeys(("linear", "quadratic_objective", "integer"), True))

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def warm_start_capable(self) -> bool:
        return True

    def _get_version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in hpcqp.__version__.split(".")[:3])

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        load_solutions: bool = True,
        timelimit: float | None = None,
        warmstart: bool = False,
        options: dict[str, Any] | None = None,
        options_string: str = "",
        **others: Any,
    ) -> Any:
        """`options`, like the solver's own, are the keywords of `hpcqp.solve`."""
        from hpcqp.bridges.pyomo_models import present_point, translated
        from hpcqp.runs.python_call import checked_solve
        from hpcqp.support.errors import InputError

        for name in sorted(others.keys() - _ABOUT_FILES):
            raise InputError(f"unknown keyword {name!r}; hpcqp's own go into options={{...}}")
        problem, variables = translated(model)
        chosen = {"verbose": tee, **self.options, **self._options_string_to_dict(options_string)}
        chosen |= {**(options or {})} | ({} if timelimit is None else {"time_limit": timelimit})
        if warmstart:
            chosen["start"] = present_point(problem, variables)
        result = checked_solve(problem, **chosen)
        results = _results(result, model)
        if result.x is not None:
            values = list(zip(variables, result.x.tolist(), strict=False))
            if load_solutions:
                _load(values)
            else:
                _attach(results, result, values)
        return results


def _results(result: "ResultData", model: Any) -> Any:
    results, is_min = SolverResults(), result.sense == "min"
    solver, problem = results.solver, results.problem
    solver.name, solver.wallclock_time = f"hpcqp {hpcqp.__version__}", result.seconds
    solver.status, solver.termination_condition = _ENDINGS[result.status]
    solver.termination_message = result.status
    solver.statistics.branch_and_bound.number_of_bounded_subproblems = result.nodes
    problem.name, problem.number_of_variables = model.name, result.problem.n
    problem.sense = ProblemSense.minimize if is_min else ProblemSense.maximize
    unreached = float("inf" if is_min else "-inf")
    ends = result.bound, unreached if result.objective is None else result.objective
    problem.lower_bound, problem.upper_bound = ends if is_min else ends[::-1]
    return results


def _load(values: list[tuple[Any, float]]) -> None:
    StaleFlagManager.mark_all_as_stale()
    for variable, value in values:
        variable.set_value(value, skip_validation=True)
    StaleFlagManager.mark_all_as_stale(delayed=True)


def _attach(results: Any, result: "ResultData", values: list[tuple[Any, float]]) -> None:
    """Leave the point in the results, for `model.solutions.load_from`."""
    solution, results._smap = Solution(), SymbolMap()
    is_optimal = result.status == "optimal"
    solution.status = SolutionStatus.optimal if is_optimal else SolutionStatus.feasible
    solution.gap = result.gap
    for variable, value in values:
        results._smap.addSymbol(variable, variable.name)
        solution.variable[variable.name] = {"Value": value}
    results.solution.insert(solution)
