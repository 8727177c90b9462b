"""Checking a result from the problem's data alone."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from hpcqp.model.problem import BoxQP
from hpcqp.model.result import ResultData
from hpcqp.proof import claims
from hpcqp.proof.bound import proved_bound
from hpcqp.proof.box import Box
from hpcqp.proof.exact import Objective, rounded_down
from hpcqp.proof.rejection import Rejection, require


@dataclass(frozen=True)
class Verdict:
    """If `valid`, the optimum of the problem with this hash lies between bound and objective.

    Both are rounded outward. Otherwise they are None, and `cause` says what is wrong.
    """

    valid: bool
    cause: str | None = None
    bound: float | None = None
    objective: float | None = None
    hash: str | None = None
    instance: str | None = None
    sense: str | None = None
    status: str | None = None
    warnings: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.valid


def check(
    result: ResultData, instance: BoxQP | None, labels: Mapping[str, Any] | None = None
) -> Verdict:
    """`labels` are the values that the result's file repeats."""
    problem = result.problem
    known = Verdict(False, hash=problem.hash, instance=str(problem.name), sense=problem.sense)
    f = Objective(problem)
    try:
        if instance is not None:
            claims.check_same_problem(problem, instance)
        claims.check_numbers(result)
        value = claims.checked_objective(result, f)
        bound = _checked_bound(result, f)
        warnings = claims.status_warnings(result, f)
        claims.check_labels(result, labels or {})
    except Rejection as cause:
        return replace(known, cause=str(cause))
    return replace(
        known,
        valid=True,
        bound=f.sign * rounded_down(bound) + 0.0,  # adding 0.0 turns -0.0 into 0.0
        objective=-f.sign * rounded_down(-value) + 0.0,
        status=result.status,
        warnings=warnings,
    )


def _checked_bound(result: ResultData, f: Objective) -> Fraction:
    if result.proof is None:
        raise Rejection("the result holds no proof; solve again without --no-proof")
    root = Box.root(f, result.problem.lower, result.problem.upper)
    bound, leaf = proved_bound(root, result.proof)
    require(
        Fraction(f.sign * result.bound) <= bound,
        f"the stated bound is {result.bound}, "
        f"but leaf {leaf} proves only {f.sign * rounded_down(bound)}",
    )
    return bound
