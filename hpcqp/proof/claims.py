"""What a result states besides its bound: the problem, the point, the objective and the status."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from hpcqp.model.problem import BoxQP
from hpcqp.model.result import ResultData
from hpcqp.proof.exact import Objective
from hpcqp.proof.leaf import ROUNDOFF
from hpcqp.proof.rejection import finite_numbers, require

STATUSES = ("optimal", "time_limit", "node_limit", "interrupted")


def check_same_problem(stored: BoxQP, given: BoxQP) -> None:
    parts = ("n", "Q", "c", "lower", "upper", "constant", "binary", "sense")
    for part in parts:
        same = np.array_equal(getattr(stored, part), getattr(given, part))
        require(same, f"the result is for another problem than the instance: {part} differs")


def check_numbers(result: ResultData) -> None:
    for name in ("objective", "bound", "seconds"):
        finite_numbers(f"the stated {name}", np.array([getattr(result, name)]), 1)
    finite_numbers("the ranks' busy seconds", result.rank_busy_seconds, 1)
    require(all(entry == entry for row in result.history for entry in row), "NaN in the history")


def checked_objective(result: ResultData, f: Objective) -> Fraction:
    """The exact value of f at x, if x is feasible and the stated objective is that, rounded."""
    problem = result.problem
    x = finite_numbers("x", result.x, 1).astype(float)
    require(len(x) == problem.n, f"x has {len(x)} entries for {problem.n} variables")
    outside = (x < problem.lower) | (x > problem.upper)
    require(not outside.any(), f"x is outside the box in variable {outside.argmax()}")
    fractional = problem.binary & (x != 0) & (x != 1)
    require(not fractional.any(), f"x is not 0 or 1 in binary variable {fractional.argmax()}")

    value, size = f.value(x), np.abs(x)
    terms = abs(problem.constant) + np.abs(problem.c) @ size + size @ np.abs(problem.Q) @ size / 2
    # The error of an evaluation in double-double, rounded to double.
    tolerance = 4 * ROUNDOFF * abs(value) + 64 * ((problem.n + 4) * ROUNDOFF) ** 2 * terms + 1e-200
    require(
        abs(Fraction(result.objective) - f.sign * value) <= float(tolerance),
        f"the stated objective is {result.objective}, but x gives {float(f.sign * value)}",
    )
    return value


def check_labels(result: ResultData, labels: Mapping[str, Any]) -> None:
    """A file repeats some values for readers of its attributes; they must be the true ones."""
    for name, stated in labels.items():
        actual = getattr(result, name)
        agrees = isinstance(stated, str | float | np.number) and stated == actual
        require(agrees, f"the file states {name} {stated}, but its data give {actual}")


def status_warnings(result: ResultData, f: Objective) -> tuple[str, ...]:
    """What a reader must know about a status that is accepted."""
    require(result.status in STATUSES, f"there is no status {result.status!r}")
    gap, options = f.sign * (result.objective - result.bound), result.options
    require(gap >= 0, "the stated bound passes the stated objective")
    requested = max(options.abs_gap, options.rel_gap * abs(result.objective))
    if result.status != "optimal" or gap <= requested:
        return ()
    shortfall = f"the status is optimal, but the gap {gap:.3g} is above the {requested:.3g} asked"
    require(result.warnings, shortfall)
    return (f"{shortfall}; the run warned: {'; '.join(result.warnings)}",)
