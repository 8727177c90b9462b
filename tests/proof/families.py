"""Seeded small problems, of the kinds on which floating-point solvers go wrong."""

import warnings
import zlib
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.random import Generator

from hpcqp import QP, BoxQP, maxcut
from tests.proof.row_families import ROW_FAMILIES

Data = dict[str, Any]  # arguments of BoxQP, for a minimisation
FAMILIES: dict[str, Callable[[Generator, int], Data]] = {}


def family(make: Callable[[Generator, int], Data]) -> Callable[[Generator, int], Data]:
    FAMILIES[make.__name__] = make
    return make


def make_data(name: str, seed: int) -> Data:
    """The same data for the same arguments, whatever other families there are."""
    rng = np.random.default_rng([zlib.crc32(name.encode()), seed])
    data = (FAMILIES | ROW_FAMILIES)[name](rng, int(rng.integers(1, 8)))
    if "edges" not in data and rng.random() < 0.5:
        data |= {key: -data.get(key, 0.0) for key in ("Q", "c", "constant")} | {"sense": "max"}
    return data


def make_problem(name: str, seed: int) -> QP:
    data = make_data(name, seed)
    if "edges" in data:
        return maxcut(data["edges"])
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # for an asymmetric Q
        return (QP if name in ROW_FAMILIES else BoxQP)(**data, name=f"{name}-{seed}")


def _powers_of_ten(rng: Generator, least: float, most: float, shape: Any = None) -> Any:
    return 10.0 ** rng.uniform(least, most, shape)


def _symmetric(matrix: Any) -> Any:
    return np.triu(matrix) + np.triu(matrix, 1).T


def _least_squares(A: Any, target: Any) -> Data:
    """|A(x - target)|^2 / 2."""
    Q = A.T @ A
    return {"Q": Q, "c": -Q @ target, "constant": target @ Q @ target / 2}


def _times(data: Data, factor: float) -> Data:
    return data | {key: factor * data.get(key, 0.0) for key in ("Q", "c", "constant")}


@family
def plain(rng: Generator, n: int) -> Data:
    Q = _symmetric(rng.normal(size=(n, n))) + np.diag(rng.uniform(0, 2, n))
    return {"Q": Q, "c": rng.normal(size=n) - Q.sum(axis=1) / 2}


@family
def integer(rng: Generator, n: int) -> Data:
    Q = _symmetric(rng.integers(-5, 6, (n, n)) * (rng.random((n, n)) < 0.7))
    lower = rng.integers(-2, 2, n)
    return {
        "Q": Q,
        "c": rng.integers(-5, 6, n),
        "lower": lower,
        "upper": lower + rng.integers(1, 4),
    }


@family
def scaled(rng: Generator, n: int) -> Data:
    return _times(plain(rng, n), 10.0 ** rng.integers(-9, 10))


@family
def mixed_scales(rng: Generator, n: int) -> Data:
    Q = _symmetric(rng.normal(size=(n, n)) * _powers_of_ten(rng, -9, 9, (n, n)))
    return {"Q": Q, "c": rng.normal(size=n) * _powers_of_ten(rng, -9, 9, n), "lower": -1}


@family
def tiny_box(rng: Generator, n: int) -> Data:
    lower = rng.normal(size=n) * rng.integers(2)
    data = _times(plain(rng, n), _powers_of_ten(rng, 0, 9))
    return data | {"lower": lower, "upper": lower + _powers_of_ten(rng, -16, -6, n)}


@family
def huge_box(rng: Generator, n: int) -> Data:
    lower, upper = _powers_of_ten(rng, 3, 9, (2, n))
    return plain(rng, n) | {"lower": -lower * rng.integers(2), "upper": upper}


@family
def far_box(rng: Generator, n: int) -> Data:
    """A plain problem moved far away, so that its terms cancel."""
    data, lower = plain(rng, n), rng.choice([-1, 1], n) * _powers_of_ten(rng, 3, 9, n)
    Q, c = data["Q"], data["c"]
    constant = (lower @ Q @ lower / 2 - c @ lower) * rng.integers(2)
    return {"Q": Q, "c": c - Q @ lower, "constant": constant, "lower": lower, "upper": lower + 1}


@family
def mixed_boxes(rng: Generator, n: int) -> Data:
    lower = rng.normal(size=n) * _powers_of_ten(rng, -6, 6, n)
    return plain(rng, n) | {"lower": lower, "upper": lower + _powers_of_ten(rng, -9, 6, n)}


@family
def rank_one(rng: Generator, n: int) -> Data:
    a = rng.normal(size=n)
    c = rng.normal(size=n) if rng.random() < 0.5 else a * rng.normal()
    data = {"Q": rng.choice([-1, 1]) * np.outer(a, a), "c": c, "lower": -1}
    return _times(data, _powers_of_ten(rng, -3, 6))


@family
def singular(rng: Generator, n: int) -> Data:
    A = rng.integers(-3, 4, (n // 2, n)).astype(float)
    Q = A.T @ np.diag(rng.choice([-1, 1, 1], len(A))) @ A
    return {"Q": Q, "c": -Q @ rng.integers(0, 5, n) / 4 + rng.integers(-1, 2, n) * rng.integers(2)}


@family
def continuum(rng: Generator, n: int) -> Data:
    """A flat valley of optima, at times beside a concave variable."""
    A = rng.integers(-3, 4, (rng.integers(1, max(n, 2)), n)).astype(float)
    data = _least_squares(A, rng.integers(1, 8, n) / 8)
    data["Q"][0, 0] -= rng.choice([0, 100])
    return data


@family
def zero_optimum(rng: Generator, n: int) -> Data:
    """The default gap is at or below what double precision can prove."""
    A = rng.integers(-3, 4, (rng.integers(1, n + 1), n)).astype(float)
    return _times(_least_squares(A, rng.integers(0, 11, n) / 10), 10.0 ** rng.integers(6, 10))


@family
def duplicates(rng: Generator, n: int) -> Data:
    data, original = plain(rng, n), rng.integers(0, (n + 1) // 2, n)
    Q = data["Q"][np.ix_(original, original)]
    return {"Q": Q, "c": -Q @ rng.random(n) if rng.random() < 0.5 else data["c"][original]}


@family
def copositive(rng: Generator, n: int) -> Data:
    """Horn's matrix, or the like for a 7-cycle: the optimum is 0, and the relaxation is below."""
    n = 7 if n == 7 else 5
    cycle = np.roll(np.identity(n), 1, axis=0)
    Q = n // 2 * (np.identity(n) + cycle + cycle.T) - 1
    scales = rng.integers(1, 4, n) if rng.random() < 0.7 else rng.uniform(0.5, 2, n)
    return {"Q": Q * np.outer(scales, scales) * 10.0 ** rng.integers(-2, 4), "c": np.zeros(n)}


@family
def max_cut(rng: Generator, n: int) -> Data:
    """Symmetric about the centre, with optima on a lattice."""
    weights = _symmetric(rng.integers(-1, 4, (n, n)) * (1 - np.identity(n)))
    return {"Q": 2 * weights, "c": -weights.sum(axis=1), "binary": rng.random() < 0.5}


@family
def frustrated(rng: Generator, n: int) -> Data:
    """(sum of seven signs)^2, disturbed: triangles leave a gap, so concave variables branch."""
    noise = _symmetric(rng.normal(size=(7, 7))) * _powers_of_ten(rng, -3, -1)
    Q = 1 + noise - np.diag(rng.choice([1.5, 1, 0.9], 7))
    return {"Q": Q, "c": rng.normal(size=7) * rng.choice([0, 0.01]), "lower": -1}


@family
def far_copositive(rng: Generator, n: int) -> Data:
    """Needs a deep tree in a box that is far away, and tiny or huge."""
    width = 2.0 ** rng.integers(-20, 21)
    Q, lower = copositive(rng, 5)["Q"] / width**2, width * rng.integers(-(10**6), 10**6, 5)
    data = {"Q": Q, "c": -Q @ lower, "constant": lower @ Q @ lower / 2}
    return data | {"lower": lower, "upper": lower + width}


@family
def binary(rng: Generator, n: int) -> Data:
    data = (plain, mixed_scales, singular)[rng.integers(3)](rng, n)
    return data | {"lower": 0, "binary": rng.random(n) < rng.choice([0.5, 1])}


@family
def fixed(rng: Generator, n: int) -> Data:
    held, point = rng.random(n) < 0.4, rng.normal(size=n) * _powers_of_ten(rng, -2, 2)
    return plain(rng, n) | {"lower": np.where(held, point, 0), "upper": np.where(held, point, 1)}


def _penalised(rng: Generator, n: int, penalty: int) -> Data:
    """Small costs and penalty (a'x - b)^2, in Python's integers, mostly without the constant."""
    a = rng.integers(1, rng.choice([2, 10, 200]), n).astype(object)
    b = a @ rng.integers(0, 2, n)
    Q = _symmetric(rng.integers(-9, 10, (n, n))).astype(object) * 2 + 2 * penalty * np.outer(a, a)
    c = rng.integers(-9, 10, n).astype(object) - 2 * penalty * b * a
    return {"Q": Q, "c": c, "constant": penalty * b**2 * int(rng.random() < 0.3), "binary": True}


@family
def penalty(rng: Generator, n: int) -> Data:
    return _penalised(rng, n + 3, 10 ** int(rng.integers(2, 15)))


@family
def mixed_penalty(rng: Generator, n: int) -> Data:
    """Beside the penalised binary variables, a convex one."""
    data = _penalised(rng, min(n, 5) + 1, 10 ** int(rng.integers(2, 10)))
    Q, c = np.pad(data["Q"].astype(float), (0, 1)), np.append(data["c"].astype(float), -1)
    Q[-1, :] = Q[:, -1] = rng.integers(-2, 3, len(Q))
    Q[-1, -1] = 6
    return data | {"Q": Q, "c": c, "binary": np.arange(len(Q)) < len(Q) - 1}


@family
def long_valley(rng: Generator, n: int) -> Data:
    """Flat but for a slight slope, in a huge box."""
    n = 2 + n % 3
    A = rng.integers(-3, 4, (n - 1, n)).astype(float)
    width = 10.0 ** rng.integers(6, 10)
    return {"Q": 2 * A.T @ A, "c": 1e-6 * rng.normal(size=n), "lower": -width, "upper": width}


@family
def nearly_singular(rng: Generator, n: int) -> Data:
    A, target = rng.normal(size=(max(n // 2, 1), n)), rng.random(n)
    Q = (1000 * A.T @ A).astype(np.float32).astype(float)
    return {"Q": Q, "c": -Q @ target, "constant": target @ Q @ target / 2}


@family
def lopsided(rng: Generator, n: int) -> Data:
    """Q + Q' is no matrix of doubles, and what it would lose decides the optimum."""
    large = np.triu(rng.integers(-1, 2, (n, n)), 1) * 2.0 ** rng.integers(54, 60)
    small = np.tril(rng.integers(-5, 6, (n, n)))
    return {"Q": large + small, "c": -large.sum(axis=0) / 2, "binary": rng.random() < 0.7}


@family
def uncastable(rng: Generator, n: int) -> Data:
    """Integers above 2^53, or fractions."""
    unit = 2**60 if rng.random() < 0.6 else Fraction(1, 3)
    large = _symmetric(rng.integers(-1, 2, (n, n))).astype(object) * 2 * unit
    Q = large + _symmetric(rng.integers(-5, 6, (n, n))).astype(object)
    c = -large.diagonal() * Fraction(1, 2) + rng.integers(-5, 6, n).astype(object)
    return {
        "Q": Q,
        "c": c,
        "constant": unit * int(rng.integers(2)) + 1,
        "binary": rng.random() < 0.7,
    }


@family
def heavy_edges(rng: Generator, n: int) -> Data:
    """A graph whose weights do not add up exactly. Q and c are for the oracle alone."""
    n += 1
    weights = rng.choice([-1e16, 1, 3, 0.1, 1e-7, rng.normal()], (n, n))
    edges = [(i, j, weights[i, j]) for i in range(n) for j in range(n) if i < j or i == j + 1]
    W = np.zeros((n, n), object)
    for i, j, weight in edges:
        W[i, j] = W[j, i] = W[i, j] + Fraction(weight)
    return {"edges": edges, "Q": -2 * W, "c": W.sum(axis=1), "binary": True, "sense": "max"}


def _thin_graph(rng: Generator, n: int) -> Any:
    """Of degree about 3, often in several blocks."""
    return _symmetric(np.triu(rng.random((n, n)) < 3.3 / n, 1))


@family
def thin_cut(rng: Generator, n: int) -> Data:
    """Weights that tie, outweigh each other, or do not add up exactly."""
    n, kinds = n + 2, ([1], [-1, 1], [-3, 1, 2, 7], [0.1, 0.2, -0.3, 0.7], [1e16, 1, 3, -1e-7])
    weights = rng.choice(kinds[rng.integers(len(kinds))], (n, n)) * _thin_graph(rng, n)
    edges = [(i, j, weights[i, j]) for i in range(n) for j in range(i + 1, n)]
    W = _symmetric(np.vectorize(Fraction)(weights.astype(object)))
    return {"edges": edges, "Q": -2 * W, "c": W.sum(axis=1), "binary": True, "sense": "max"}


@family
def thin_mixed(rng: Generator, n: int) -> Data:
    """Binary, concave and convex variables side by side, on boxes that scale inexactly."""
    Q = _symmetric(rng.normal(size=(n, n))) * _thin_graph(rng, n) + np.diag(rng.normal(0, 2, n))
    binary, lower = rng.random(n) < 0.4, rng.normal(size=n)
    lower, upper = np.where(binary, [[0], [1]], [lower, lower + rng.choice([0, 0.3, 1, 5], n)])
    c = rng.normal(size=n) * (rng.random(n) < 0.7)
    return {"Q": Q, "c": c, "lower": lower, "upper": upper, "binary": binary}
