"""What the writers of LP and MPS files share."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from hpcqp.formats.model import CONSTANT, PYOMO_CONSTANT
from hpcqp.formats.spelling import INFINITE_BOUND
from hpcqp.model.problem import QP
from hpcqp.support import notices
from hpcqp.support.arrays import Floats
from hpcqp.support.errors import InputError

_LONGEST_NAME = 255


def check_limits(problem: QP) -> None:
    limits = np.abs(np.concatenate([problem.lower, problem.upper, problem.b_ub, problem.b_eq]))
    if ((limits >= INFINITE_BOUND) & (limits < np.inf)).any():
        raise InputError(f"in this format a bound or side of {INFINITE_BOUND:g} or more means none")


def names_to_write(problem: QP, fits: Callable[[str], object]) -> tuple[str, ...]:
    """The problem's own names if other solvers will read them all, or else x1, x2, ..."""
    numbered = tuple(f"x{i + 1}" for i in range(problem.n))
    for name in problem.variable_names or ():
        plain = re.fullmatch(r"[!-~]+", name) and len(name) <= _LONGEST_NAME
        if not plain or not fits(name) or name in (CONSTANT, PYOMO_CONSTANT):
            notices.warn(f"the name {name!r} does not fit this format; x1, x2, ... are written")
            return numbered
    return problem.variable_names or numbered


def named_rows(problem: QP) -> Iterator[tuple[str, Floats, bool, float]]:
    """Each row's name, its coefficients, whether it is an equality, and its side."""
    for kind, A, b in (("ub", problem.A_ub, problem.b_ub), ("eq", problem.A_eq, problem.b_eq)):
        for k, (row, side) in enumerate(zip(A, b, strict=True)):
            yield f"row_{kind}{k + 1}", row, kind == "eq", side
