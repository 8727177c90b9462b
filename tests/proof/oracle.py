"""The true optimum of a small problem, by enumeration in rational arithmetic.

It sees the arguments that the user gave, and not the problem that was stored.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations, product
from typing import Any

import numpy as np

from hpcqp.model.problem import QP

Data = dict[str, Any]  # arguments of QP


def _fraction(number: Any) -> Any:
    number = number.item() if isinstance(number, np.generic) else number
    return number if number in (math.inf, -math.inf) else Fraction(number)


def rational(values: Any) -> Any:
    return np.vectorize(_fraction, otypes=[object])(np.array(values, object))


def arguments(problem: QP | Data) -> Data:
    """With every default filled in, and every number a fraction."""
    given = vars(problem) if isinstance(problem, QP) else problem
    n = len(given["Q"])
    data = {"Q": (rational(given["Q"]) + rational(given["Q"]).T) / 2}
    for key, default in (("c", 0), ("lower", 0), ("upper", 1)):
        data[key] = np.broadcast_to(rational(given.get(key, default)), n)
    for kind in ("ub", "eq"):
        data[f"b_{kind}"] = rational(given.get(f"b_{kind}", [])).reshape(-1)
        data[f"A_{kind}"] = rational(given.get(f"A_{kind}", [])).reshape(-1, n)
    return data | {
        "constant": _fraction(given.get("constant", 0)),
        "binary": np.broadcast_to(given.get("binary", False), n),
        "sign": 1 if given.get("sense", "min") == "min" else -1,
    }


def exact_value(problem: QP | Data, x: Any) -> Fraction:
    data, point = arguments(problem), rational(x)
    return point @ data["Q"] @ point / 2 + data["c"] @ point + data["constant"]


def exact_optimum(problem: QP | Data) -> Any:
    """A fraction, or None if no point is feasible. The feasible set must be bounded."""
    data = arguments(problem)
    Q, c, sign = data["sign"] * data["Q"], data["sign"] * data["c"], data["sign"]
    if len(data["b_ub"]) or len(data["b_eq"]) or data["binary"].all():
        least = min(_values_on_faces(Q, c, data), default=None)
    else:
        least = exact_minimum(Q, c, data["lower"], data["upper"], data["binary"])
    return None if least is None else sign * least + data["constant"]


def _values_on_faces(Q: Any, c: Any, data: Data) -> Iterator[Fraction]:
    """Some minimiser is the only stationary point on the span of its face."""
    n, binary = len(c), data["binary"]
    lower, upper, free = data["lower"], data["upper"], np.flatnonzero(~binary)
    rows = [[*a, b] for a, b in zip(data["A_ub"], data["b_ub"], strict=True)]
    for a, b in zip(data["A_eq"], data["b_eq"], strict=True):
        rows += [[*a, b], [*-a, -b]]
    for i, unit in enumerate(np.identity(n, object)):
        rows += [[*unit, upper[i]]] * (upper[i] < math.inf)
        rows += [[*-unit, -lower[i]]] * (lower[i] > -math.inf)
    table = np.array([_whole(np.array(row))[0] for row in rows], object)
    whole, scale = _whole(np.column_stack([Q, c]))
    A, Q, c = table[:, :n], whole[:, :n], whole[:, n]
    candidates = [r for r in range(len(A)) if A[r, free].any()]
    for ones in product((0, 1), repeat=int(binary.sum())):
        x = np.zeros(n, object)
        x[binary] = ones
        sides, slope = table[:, n] - A @ x, (Q @ x + c)[free]
        for size in range(len(free) + 1):
            for face in map(list, combinations(candidates, size)):
                normals = A[face][:, free].tolist()
                top = zip(Q[np.ix_(free, free)].tolist(), range(len(free)), strict=True)
                system = [[*row, *(a[i] for a in normals), -slope[i]] for row, i in top]
                system += [[*a, *[0] * size, sides[r]] for a, r in zip(normals, face, strict=True)]
                if (solution := _solved(system)) is not None:
                    point = x * solution[1]
                    point[free] = solution[0][: len(free)]
                    if (A @ point <= table[:, n] * solution[1]).all():
                        twice = point @ (Q @ point + 2 * solution[1] * c)
                        yield Fraction(twice, 2 * scale * solution[1] ** 2)


def _whole(fractions: Any) -> tuple[Any, int]:
    scale = math.lcm(*(Fraction(entry).denominator for entry in fractions.flat))
    return np.vectorize(int, otypes=[object])(fractions * scale), scale


def _solved(rows: list[list[int]]) -> tuple[list[int], int] | None:
    """Numerators and a positive denominator, by Bareiss's elimination; None if singular."""
    last = 1
    for k in range(len(rows)):
        if (at := next((r for r in range(k, len(rows)) if rows[r][k]), None)) is None:
            return None
        rows[k], rows[at] = rows[at], rows[k]
        top = rows[k]
        for r, row in enumerate(rows):
            if r != k:
                rows[r] = [(top[k] * a - row[k] * b) // last for a, b in zip(row, top, strict=True)]
        last = top[k]
    return [row[-1] if last > 0 else -row[-1] for row in rows], abs(last)


def exact_minimum(Q: Any, c: Any, lower: Any, upper: Any, binary: Any) -> Fraction:
    """Some minimiser is the stationary point of a face on which Q is positive definite."""
    n, values = len(c), []
    continuous = [i for i in range(n) if not binary[i] and lower[i] < upper[i]]
    for size in range(len(continuous) + 1):
        for inside in map(list, combinations(continuous, size)):
            inverse = _inverse_if_definite(Q[np.ix_(inside, inside)])
            if inverse is None:
                continue
            ends = [{0} if i in inside else {lower[i], upper[i]} for i in range(n)]
            for corner in product(*ends):
                x = np.array(corner, object)
                x[inside] = -inverse @ (c[inside] + Q[inside] @ x)
                if (lower <= x).all() and (x <= upper).all():
                    values.append(x @ (Q @ x + 2 * c) / Fraction(2))
    return min(values)


def _inverse_if_definite(matrix: Any) -> Any:
    size = len(matrix)
    rows = np.hstack([matrix, np.identity(size, object)])
    for k in range(size):
        if rows[k, k] <= 0:
            return None
        pivot_row = rows[k] / rows[k, k]
        rows = rows - np.outer(rows[:, k], pivot_row)
        rows[k] = pivot_row
    return rows[:, size:]
