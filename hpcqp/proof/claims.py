"""What a result states besides its bound: the problem, the point, the objective and the status."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from hpcqp.model.gaps import GAP_RULES, promised_gaps
from hpcqp.model.matrices import are_equal
from hpcqp.model.problem import QP, matrix_of
from hpcqp.model.result import STATUSES, ResultData
from hpcqp.proof.exact import Objective, size_of_corrections
from hpcqp.proof.leaf import ROUNDOFF
from hpcqp.proof.rejection import finite_numbers, require
from hpcqp.proof.rows import Rows


def check_same_problem(stored: QP, given: QP) -> None:
    cause = "the result is for another problem than the instance: {} differs"
    require(stored.n == given.n, cause.format("n"))
    require(are_equal(matrix_of(stored), matrix_of(given)), cause.format("Q"))
    parts = ("c", "lower", "upper", "constant", "binary", "sense")
    for part in (*parts, "A_ub", "b_ub", "A_eq", "b_eq"):
        require(np.array_equal(getattr(stored, part), getattr(given, part)), cause.format(part))
    require(stored.hash == given.hash, cause.format("a coefficient, beyond double precision,"))


def check_numbers(result: ResultData) -> None:
    require(result.status in STATUSES, f"there is no status {result.status!r}")
    require(result.gap_rule in GAP_RULES, f"there is no gap rule {result.gap_rule!r}")
    has_point = result.x is not None
    require(has_point == (result.objective is not None), "x and the objective must come together")
    for name in ("objective",) * has_point + ("bound",) * has_point + ("seconds",):
        finite_numbers(f"the stated {name}", np.array([getattr(result, name)]), 1)
    require(result.bound == result.bound, "NaN in the stated bound")
    finite_numbers("the ranks' busy seconds", result.rank_busy_seconds, 1)
    require(all(entry == entry for row in result.history for entry in row), "NaN in the history")


def checked_point(result: ResultData, f: Objective, rows: Rows) -> tuple[Fraction, float]:
    """The exact value at x and the rows' violation, if x is feasible and both are as stated."""
    problem = result.problem
    x = finite_numbers("x", result.x, 1).astype(float)
    require(len(x) == problem.n, f"x has {len(x)} entries for {problem.n} variables")
    outside = (x < problem.lower) | (x > problem.upper)
    require(not outside.any(), f"x is outside the box in variable {outside.argmax()}")
    fractional = problem.binary & (x != 0) & (x != 1)
    require(not fractional.any(), f"x is not 0 or 1 in binary variable {fractional.argmax()}")
    violation = rows.checked_violation(x, problem.binary)
    require(
        result.violation == violation,
        f"the stated violation is {result.violation}, but x gives {violation}",
    )

    value, size = f.value(x), np.abs(x)
    terms = abs(problem.constant) + (np.abs(problem.c) + abs(matrix_of(problem)) @ size / 2) @ size
    # The error of an evaluation in double-double, rounded to double.
    tolerance = 4 * ROUNDOFF * abs(value) + 64 * ((problem.n + 4) * ROUNDOFF) ** 2 * terms + 1e-200
    tolerance += 16 * (problem.n + 4) * ROUNDOFF * size_of_corrections(problem, size)
    require(
        abs(Fraction(result.objective or 0) - f.sign * value) <= float(tolerance),
        f"the stated objective is {result.objective}, but x gives {float(f.sign * value)}",
    )
    return value, violation


def check_labels(result: ResultData, labels: Mapping[str, Any]) -> None:
    """A file repeats some values for readers of its attributes; they must be the true ones."""
    for name, stated in labels.items():
        actual = getattr(result, name)
        agrees = isinstance(stated, str | float | np.number | None) and stated == actual
        require(agrees, f"the file states {name} {stated}, but its data give {actual}")


def status_warnings(
    result: ResultData, sign: int, value: Fraction | None, bound: Fraction | None
) -> tuple[str, ...]:
    """What a reader must know about a status that is accepted.

    It is judged from the exact `value` at x and the proved `bound`, None if there is no point.
    """
    says_infeasible = result.status == "infeasible"
    require(says_infeasible == math.isinf(result.bound), "only `infeasible` has an infinite bound")
    if value is None or result.objective is None:
        require(result.status != "optimal", "the status is optimal, but there is no x")
        require(
            not says_infeasible or sign * result.bound > 0, "the stated bound is on the wrong side"
        )
        return ()
    require(
        sign * result.objective >= sign * result.bound,
        "the stated bound passes the stated objective",
    )
    relative, absolute = map(Fraction, promised_gaps(result.gap_rule, result.options))
    requested = max(absolute, relative * abs(value))
    if result.status != "optimal" or bound is None:
        return ()
    # The last bit of the objective is beyond what any gap can ask for.
    stated, rounding = abs(result.objective - result.bound), Fraction(math.ulp(result.objective))
    gap = max(value - bound - rounding, Fraction(stated) * (1 - Fraction(8 * ROUNDOFF)))
    if gap <= requested:
        return ()
    shortfall = (
        f"the status is optimal, but the gap {float(gap):.3g} is above the "
        f"{float(requested):.3g} asked"
    )
    # Files of version 1 said so in a warning, where later ones have the status precision_limit.
    require(result.warnings, shortfall)
    return (f"{shortfall}; the run warned: {'; '.join(result.warnings)}",)
