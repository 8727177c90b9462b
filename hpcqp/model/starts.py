"""A starting point as the user gives it."""

import numpy as np
from numpy.typing import ArrayLike

from hpcqp.model.labels import in_order_of
from hpcqp.model.problem import QP, stacked_rows
from hpcqp.support.arrays import Floats
from hpcqp.support.errors import InputError

_STRAY = 1e-6  # as another solver's answer may


def checked_start(problem: QP, start: ArrayLike) -> Floats:
    if problem.variable_names is not None:
        start = in_order_of(problem.variable_names, "start", start)
    try:
        x = np.array(start, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"start is not an array of numbers: {error}") from None
    if x.shape != (problem.n,):
        raise InputError(f"start must have {problem.n} entries, not shape {x.shape}")
    spans = problem.upper - problem.lower
    slack = _STRAY * np.where(np.isfinite(spans), spans, 1)
    inside = np.isfinite(x) & (x >= problem.lower - slack) & (x <= problem.upper + slack)
    if not inside.all():
        i = int(inside.argmin())
        raise InputError(
            f"start[{i}] = {x[i]} is outside its bounds [{problem.lower[i]}, {problem.upper[i]}]"
        )
    A, b = stacked_rows(problem)
    excess = A @ np.where(problem.binary & A.any(axis=0), np.rint(x), x) - b
    excess[len(problem.b_ub) :] = np.abs(excess[len(problem.b_ub) :])
    for r in np.flatnonzero(excess > _STRAY * (np.abs(A) @ np.maximum(np.abs(x), 1))):
        kind, row = ("ub", r) if r < len(problem.b_ub) else ("eq", r - len(problem.b_ub))
        raise InputError(f"start violates row {row} of A_{kind} by {excess[r]:.3g}")
    return x
