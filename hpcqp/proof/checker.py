"""Checking a result from the problem's data alone."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from hpcqp.model.gaps import promised_gaps
from hpcqp.model.problem import QP, corrections_of
from hpcqp.model.result import ResultData
from hpcqp.proof import claims
from hpcqp.proof.exact import Objective, rounded_down, size_of_corrections
from hpcqp.proof.parts import Findings, findings_of
from hpcqp.proof.reader import Turns
from hpcqp.proof.rejection import Rejection, require
from hpcqp.proof.rows import Rows
from hpcqp.support.arrays import Floats


@dataclass(frozen=True)
class Verdict:
    """If `valid`, the optimum of the problem with this hash lies between bound and objective.

    Both are rounded outward. Otherwise they are None, and `cause` says what is wrong. A valid
    result without a point has no objective, and the bound of an infeasible problem is infinite.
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
    violation: float | None = None
    rel_gap: float | None = None  # the gaps that the run says it was asked for
    abs_gap: float | None = None

    def __bool__(self) -> bool:
        return self.valid


def check(
    result: ResultData,
    instance: QP | None,
    labels: Mapping[str, Any] | None = None,
    turns: Turns | None = None,
    others: Callable[[], list[Findings]] = list,
) -> Verdict:
    """`labels` are the values that the result's file repeats.

    If several ranks take turns, `others` gives what the rest have found, or raises Rejection.
    """
    problem = result.problem
    known = Verdict(False, hash=problem.hash, instance=str(problem.name), sense=problem.sense)
    f, value, violation = Objective(problem), None, None
    try:
        if instance is not None:
            claims.check_same_problem(problem, instance)
        claims.check_numbers(result)
        if result.x is not None:
            value, violation = claims.checked_point(result, f, Rows(problem))
        if result.proof is None:
            raise Rejection("the result holds no proof; solve again without --no-proof")
        findings = [findings_of(problem, f, result.proof, turns), *others()]
        bound = _checked_bound(result, f.sign, findings)
        if value is not None:
            value += f.uncertainty(np.abs(np.asarray(result.x, float)))
        warnings = claims.status_warnings(result, f.sign, value, bound)
        claims.check_labels(result, labels or {})
    except Rejection as cause:
        return replace(known, cause=str(cause))

    # Without an exactly feasible point, x may be a hair better than the bound.
    ends = [end for end in (bound, value) if end is not None]
    margin = _difference(problem, instance, findings[0].reach)
    rel_gap, abs_gap = promised_gaps(result.gap_rule, result.options)
    return replace(
        known,
        valid=True,
        bound=f.sign * (rounded_down(min(ends) - margin) if ends else math.inf) + 0.0,  # no -0.0
        objective=None if value is None else -f.sign * rounded_down(-value - margin) + 0.0,
        status=result.status,
        warnings=warnings,
        violation=violation,
        rel_gap=rel_gap,
        abs_gap=abs_gap,
    )


def _checked_bound(result: ResultData, sign: int, findings: list[Findings]) -> Fraction | None:
    """None if no point is feasible."""
    parts = [min(found) for found in zip(*(each.parts for each in findings), strict=True)]
    if any(part.bound == math.inf for part in parts):
        return None
    bound = findings[0].constant + sum(Fraction(part.bound) for part in parts)
    source = f"node {parts[0].node}" if len(parts) == 1 else "the sum over the parts"
    proved = sign * rounded_down(bound)
    cause = f"the stated bound is {result.bound}, but {source} proves only {proved}"
    require(sign * result.bound <= bound, cause)
    return bound


def _difference(stored: QP, given: QP | None, reach: Floats) -> Fraction:
    """The most by which two problems with the same doubles differ, through their corrections."""
    if given is None or corrections_of(stored) == corrections_of(given):
        return Fraction(0)
    return Fraction(sum(size_of_corrections(each, reach) for each in (stored, given)))
