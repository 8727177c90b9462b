"""The objective `min t` with the row `f(x) <= t`, which is how SCIP writes any quadratic one."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from hpcqp.formats.rows import Row
from hpcqp.formats.sums import Sum
from hpcqp.support.arrays import Floats


def lone_variables(row: Row, rows: Sequence[Row], objective: Sum) -> list[int]:
    """Those that occur linearly in the objective and in this row, and nowhere else."""
    found = _linear_variables(row.body) & _linear_variables(objective)
    for other in rows:
        if other is not row and found:
            found -= _linear_variables(other.body)
    sums = [objective, *(other.body for other in rows if other.body.weights)]
    return [t for t in sorted(found) if not any(part.multiplies(t) for part in sums)]


def substitute(row: Row, t: int, objective: Sum, sense: str, lower: Floats, upper: Floats) -> bool:
    """Put the row's function in the place of t, if the optimum and its points stay the same."""
    cost, slope = _coefficient(objective, t), _coefficient(row.body, t)
    if not cost or not slope or row.low > row.high:
        return False
    side = row.low if (cost * slope > 0) == (sense == "min") else row.high
    if math.isinf(side):  # nothing holds t back
        return False
    reach = (abs(side) + _largest_value(row.body, t, lower, upper)) / abs(float(slope))
    if not (lower[t] <= -reach and reach <= upper[t]):  # a bound on t might be one on f
        return False

    # At the optimum, t = (side - the rest of the row) / slope.
    objective.take_out(t)
    row.body.take_out(t)
    row.body.add(-side)
    ratio = -cost / slope
    for part in row.body.terms():
        columns = (column.tolist() for column in np.broadcast_arrays(*part))
        for first, second, value in zip(*columns, strict=True):
            number = value * int(ratio) if ratio in (1, -1) else ratio * Fraction(value)
            objective.add_exactly(number, first, second)
    objective.leftover += 2 * abs(float(ratio)) * row.body.leftover
    return True


def _linear_variables(function: Sum) -> set[int]:
    return {j for j, cost in zip(function.variables, function.costs, strict=True) if cost}


def _coefficient(function: Sum, t: int) -> Fraction:
    costs = np.asarray(function.costs)[np.asarray(function.variables) == t]
    return sum(map(Fraction, costs.tolist()), Fraction())


def _largest_value(function: Sum, t: int, lower: Floats, upper: Floats) -> float:
    """A generous bound on |function| without its terms in t."""
    reach = np.append(np.maximum(-lower, upper), 1)
    reach[t] = 0
    with np.errstate(all="ignore"):  # nansum counts 0 times infinity as 0
        sizes = [np.abs(values) * reach[i] * reach[j] for i, j, values in function.terms()]
        return 1.001 * float(sum(map(np.nansum, sizes)))
