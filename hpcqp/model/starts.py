"""A starting point as the user gives it."""

import numpy as np
from numpy.typing import ArrayLike

from hpcqp.model.labels import in_order_of
from hpcqp.model.problem import BoxQP
from hpcqp.support.arrays import Floats
from hpcqp.support.errors import InputError


def checked_start(problem: BoxQP, start: ArrayLike) -> Floats:
    if problem.variable_names is not None:
        start = in_order_of(problem.variable_names, "start", start)
    try:
        x = np.array(start, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"start is not an array of numbers: {error}") from None
    if x.shape != (problem.n,):
        raise InputError(f"start must have {problem.n} entries, not shape {x.shape}")
    slack = 1e-6 * (problem.upper - problem.lower)  # another solver's answer may stray this far
    inside = (x >= problem.lower - slack) & (x <= problem.upper + slack)
    if not inside.all():
        i = int(inside.argmin())
        raise InputError(
            f"start[{i}] = {x[i]} is outside its bounds [{problem.lower[i]}, {problem.upper[i]}]"
        )
    return x
