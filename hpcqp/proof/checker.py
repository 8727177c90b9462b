"""Checking a result from the problem's data alone."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from hpcqp.errors import InputError
from hpcqp.problem import BoxQP
from hpcqp.proof import claims
from hpcqp.proof.bound import proved_bound
from hpcqp.proof.box import Box
from hpcqp.proof.exact import Objective, rounded_down
from hpcqp.proof.rejection import Rejection, require
from hpcqp.result import Result
from hpcqp.store.files import opened
from hpcqp.store.results import read_result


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


def verify(
    result_or_path: Result | str | os.PathLike[str],
    instance: BoxQP | str | os.PathLike[str] | None = None,
) -> Verdict:
    """Check a result or a result file, and that it is for `instance` (a problem or its file).

    A wrong result gives a verdict that is not valid. A file that is no result raises InputError.
    """
    if instance is not None and not isinstance(instance, BoxQP):
        from hpcqp.formats import read

        instance = read(_path(instance, "instance must be a BoxQP"))
    if isinstance(result_or_path, Result):
        return _verdict(result_or_path, instance, {})
    return _file_verdict(_path(result_or_path, "the result must be a Result"), instance)


def _file_verdict(path: Path, instance: BoxQP | None) -> Verdict:
    is_result = False
    try:
        with opened(path, "result") as file:
            is_result = True  # from here on, damage is a rejection
            labels = {name: file.attrs[name] for name in ("instance", "sense", "gap", "ranks")}
            # Reading symmetrises Q, which could round a change away before the hash sees it.
            Q = file["problem/Q"][()]
            if not np.array_equal(Q, Q.T, equal_nan=True):
                raise InputError("the stored Q is not symmetric: a coefficient was changed")
        result = read_result(path)
    except (InputError, MemoryError) as error:
        if not is_result:
            raise
        return Verdict(valid=False, cause=str(error).removeprefix(f"{path}: "))
    return _verdict(result, instance, labels)


def _verdict(result: Result, instance: BoxQP | None, labels: Mapping[str, Any]) -> Verdict:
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
        claims.check_labels(result, labels)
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


def _checked_bound(result: Result, f: Objective) -> Fraction:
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


def _path(given: Any, expected: str) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"{expected} or a path, not {type(given).__name__}")
    return Path(given)
