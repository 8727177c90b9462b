"""Seeded small problems with rows, of the kinds on which floating-point solvers go wrong."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.linalg import block_diag

Data = dict[str, Any]  # arguments of QP, for a minimisation
ROW_FAMILIES: dict[str, Callable[[Generator, int], Data]] = {}


def family(make: Callable[[Generator, int], Data]) -> Callable[[Generator, int], Data]:
    ROW_FAMILIES[make.__name__] = make
    return make


def _objective(rng: Generator, n: int) -> Data:
    M = rng.normal(size=(n, n)) if rng.random() < 0.5 else rng.integers(-5, 6, (n, n))
    Q = [M + M.T, M + M.T, M @ M.T, -M @ M.T, 0 * M][rng.integers(5)]
    return {"Q": Q, "c": rng.integers(-8, 9, n) if M.dtype.kind == "i" else 2 * rng.normal(size=n)}


def _through(rng: Generator, point: Any, inequalities: int, equalities: int) -> Data:
    """Whole-number rows that a point on a grid meets exactly, some with no room to spare."""
    A = rng.integers(-4, 5, (inequalities + equalities, len(point))).astype(float)
    room = rng.integers(0, 3, inequalities) / 2
    return {
        "A_ub": A[:inequalities],
        "b_ub": A[:inequalities] @ point + room,
        "A_eq": A[inequalities:],
        "b_eq": A[inequalities:] @ point,
    }


def _with(data: Data, kind: str, A: Any, b: Any) -> Data:
    rows = np.vstack([data[f"A_{kind}"], A])
    return data | {f"A_{kind}": rows, f"b_{kind}": np.append(data[f"b_{kind}"], b)}


@family
def polytope(rng: Generator, n: int) -> Data:
    n = 1 + n % 3
    rows = _through(rng, rng.integers(0, 9, n) / 8, int(rng.integers(1, 4)), int(rng.integers(n)))
    return _objective(rng, n) | rows


@family
def decimal_rows(rng: Generator, n: int) -> Data:
    n = 2 + n % 2
    A, point = rng.normal(size=(4, n)), rng.uniform(0.1, 0.9, n)
    rows = {"A_ub": A[:3], "b_ub": A[:3] @ point + rng.random(3) / 4}
    equality = {"A_eq": A[3:], "b_eq": A[3:] @ point} if rng.random() < 0.5 else {}
    return _objective(rng, n) | rows | equality


@family
def binary_rows(rng: Generator, n: int) -> Data:
    n += 3
    rows = _through(rng, rng.integers(0, 2, n), int(rng.integers(1, 3)), int(rng.integers(3)))
    return _objective(rng, n) | rows | {"binary": True}


@family
def budget(rng: Generator, n: int) -> Data:
    n += 3
    weights = rng.integers(1, 30, n) if rng.random() < 0.6 else rng.uniform(1, 30, n)
    profits = np.triu(rng.integers(0, 20, (n, n)))
    capacity = np.floor(weights.sum() * rng.uniform(0.2, 0.8))
    rows = {"A_ub": [weights], "b_ub": [capacity]}
    return {"Q": -(profits + profits.T), "c": np.zeros(n), "binary": True} | rows


@family
def mixed_rows(rng: Generator, n: int) -> Data:
    """Switches that allow continuous variables, and one variable that is in no row."""
    point = np.array([rng.integers(9) / 8, rng.integers(9) / 8, 0, 1, 1])
    data = _objective(rng, 5) | _through(rng, point, 1, int(rng.integers(2)))
    data["A_ub"][:, 2] = data["A_eq"][:, 2] = 0
    links = np.array([[1, 0, 0, -1, 0], [0, 1, 0, 0, -1]]) * [
        1,
        1,
        1,
        *10.0 ** rng.integers(0, 7, 2),
    ]
    return _with(data, "ub", links, [0, 0]) | {"binary": np.arange(5) >= 2 + n % 2}


@family
def big_m(rng: Generator, n: int) -> Data:
    """Rows that hold only while one or two switches are in a given position."""
    continuous = n % 3
    A, b = rng.integers(-4, 5, (3, 5)) / rng.choice([1, 8]), rng.integers(-1, 4, 3) / 2
    for r, switches in enumerate(([4], [3], [3, 4])):
        for j in switches:
            A[r, j] = rng.choice([-1, 1]) * 10.0 ** rng.integers(1, 13)
            b[r] += max(A[r, j], 0)
    return _objective(rng, 5) | {"A_ub": A, "b_ub": b, "binary": np.arange(5) >= continuous}


@family
def subset(rng: Generator, n: int) -> Data:
    """Convex but for the switches, of which only one may be on."""
    X, M = rng.normal(size=(1 + n % 3, 2)), 10.0 ** rng.integers(0, 4)
    switched = np.kron([[1, -M], [-1, -M]], np.identity(2))
    rows = {"A_ub": np.vstack([switched, [0, 0, 1, 1]]), "b_ub": [0, 0, 0, 0, 1]}
    box = {"lower": [-M, -M, 0, 0], "upper": [M, M, 1, 1], "binary": np.arange(4) >= 2}
    c = np.append(rng.normal(size=len(X)) @ X * 3, rng.random(2))
    return {"Q": block_diag(X.T @ X, np.zeros((2, 2))), "c": c} | rows | box


@family
def no_point(rng: Generator, n: int) -> Data:
    """Two rows are added up, turned round and tightened, by much or by very little."""
    data = (polytope, binary_rows, open_bounds)[rng.integers(3)](rng, n)
    A, b = data["A_ub"][:2].sum(axis=0), data["b_ub"][:2].sum()
    return _with(data, "ub", -A, -b - 2.0 ** -rng.choice([0, 10, 20, 25, 36, 45]))


@family
def parity(rng: Generator, n: int) -> Data:
    """Feasible as a linear program, and often not for binary variables."""
    n += 2
    a = 2 * rng.integers(1, 6, n)
    rows = {"A_eq": [a], "b_eq": [a.sum() // 2 + rng.integers(2)]}
    return _objective(rng, n) | rows | {"binary": True}


@family
def sliver(rng: Generator, n: int) -> Data:
    """Barely feasible: between two rows that are nearly, or just, each other's opposite."""
    data = polytope(rng, n)
    point = rng.integers(0, 9, len(data["Q"])) / 8
    data |= _through(rng, point, 1, 0)
    a = rng.integers(1, 5, len(point)) * rng.choice([-1, 1], len(point))
    width = rng.choice([0, 2.0**-20, 2.0**-30, 2.0**-45])
    scale = rng.choice([1, 3])
    return _with(data, "ub", [a, -scale * a], [a @ point + width, -scale * a @ point])


@family
def one_point(rng: Generator, n: int) -> Data:
    """A cone that has shrunk to its tip, which need be no double."""
    n = 1 + n % 3
    A = rng.integers(-1, 2, (n, n)) + 4 * np.identity(n)
    b = np.floor(A @ rng.uniform(0.4, 0.8, n) * 4) / 4
    rows = {"A_ub": np.vstack([A, -A.sum(axis=0)]), "b_ub": np.append(b, -b.sum())}
    return _objective(rng, n) | (rows if rng.random() < 0.6 else {"A_eq": A, "b_eq": b})


@family
def repeated_rows(rng: Generator, n: int) -> Data:
    """Copies, multiples, sums, rows of zeros, and rows on one variable."""
    data = (polytope, binary_rows)[rng.integers(2)](rng, n)
    size = len(data["Q"])
    for kind in ("ub", "eq"):
        A, b = data[f"A_{kind}"], data[f"b_{kind}"]
        mix = rng.integers(0, 3, (1 + (size > 3), len(b)))
        data = _with(data, kind, np.vstack([mix @ A, np.zeros(size)]), [*mix @ b, 0])
    return _with(data, "ub", 3 * np.eye(1, size), rng.integers(1, 5))


@family
def scaled_rows(rng: Generator, n: int) -> Data:
    """By powers of two, which keep it exactly as feasible as it was."""
    data = (polytope, decimal_rows)[rng.integers(2)](rng, n)
    columns = 2.0 ** (rng.integers(-15, 16, len(data["Q"])) * rng.integers(2))
    for kind in ("ub", "eq"):
        if f"A_{kind}" in data:
            factors = 2.0 ** rng.integers(-40, 41, len(data[f"b_{kind}"]))
            data[f"A_{kind}"] = data[f"A_{kind}"] * factors[:, None] * columns
            data[f"b_{kind}"] = data[f"b_{kind}"] * factors
    Q = data["Q"] * np.outer(columns, columns)
    return data | {"Q": Q, "c": data["c"] * columns, "upper": 1 / columns}


@family
def concave_inside(rng: Generator, n: int) -> Data:
    """The rows keep every concave variable strictly inside its bounds."""
    n = 2 + n % 2
    A = rng.integers(-1, 2, (n, n)) + 5 * np.identity(n)
    middle = A @ np.full(n, 0.5)
    rows = {"A_ub": np.vstack([A, -A]), "b_ub": np.append(middle + 0.5, 0.75 - middle)}
    return {"Q": -np.diag(rng.integers(0, 9, n)), "c": rng.integers(-2, 6, n)} | rows


@family
def open_bounds(rng: Generator, n: int) -> Data:
    """Only the rows bound it, or the bounds are so wide that they might as well be infinite."""
    n = 1 + n % 3
    A = rng.integers(-1, 2, (n, n)) + 4 * np.identity(n) + rng.integers(2) * rng.random((n, n)) / 2
    A = np.vstack([A, -A.sum(axis=0)])
    b, far = A @ rng.integers(-3, 4, n) + rng.integers(1, 9, n + 1), rng.choice([np.inf, 1e9, 1e20])
    rows = {"A_ub": A, "b_ub": b, "A_eq": np.zeros((0, n)), "b_eq": np.zeros(0)}
    return (
        _objective(rng, n) | rows | {"lower": np.where(rng.random(n) < 0.7, -far, -5), "upper": far}
    )


@family
def far_rows(rng: Generator, n: int) -> Data:
    data = polytope(rng, n)
    shift = rng.integers(-9, 10, len(data["Q"])) * 2.0 ** rng.integers(5, 25)
    sides = {f"b_{kind}": data[f"b_{kind}"] + data[f"A_{kind}"] @ shift for kind in ("ub", "eq")}
    return data | sides | {"c": data["c"] - data["Q"] @ shift, "lower": shift, "upper": shift + 1}


@family
def side_by_side(rng: Generator, n: int) -> Data:
    """Two problems that share no variable, in mixed order. Their optima may cancel."""
    halves = [polytope(rng, n % 2), polytope(rng, 1)]
    order = rng.permutation(sum(len(half["c"]) for half in halves))
    data = {
        key: block_diag(*(half[key] for half in halves))[:, order] for key in ("Q", "A_ub", "A_eq")
    }
    data |= {key: np.concatenate([half[key] for half in halves]) for key in ("c", "b_ub", "b_eq")}
    data["b_ub"] = data["b_ub"] - 2 * (rng.random() < 0.2)
    return data | {"Q": data["Q"][order], "c": data["c"][order], "constant": rng.integers(10)}
