"""Sparse problems, and their optima by other means."""

import numpy as np
import scipy.sparse

import hpcqp


def torus(height, width, seed=0, weights=(-1, 1)):
    cells = np.arange(height * width).reshape(height, width)
    ends = np.tile(cells.ravel(), 2), np.append(*(np.roll(cells, 1, axis) for axis in (0, 1)))
    values = np.random.default_rng(seed).choice(weights, len(ends[0]))
    return scipy.sparse.coo_array((values, ends), shape=(cells.size,) * 2)


def spin_glass(height, width, seed=0, weights=(-1, 1)):
    return hpcqp.ising(None, torus(height, width, seed, weights))


def least_energy(h, J):
    """Over all spins, in integers."""
    spins = 1 - 2 * (np.arange(2 ** len(h))[:, None] >> np.arange(len(h)) & 1)
    return int((spins @ h + ((spins @ J) * spins).sum(axis=1)).min())


def copies(problem, count):
    arrays = {
        key: np.tile(getattr(problem, key), count) for key in ("c", "lower", "upper", "binary")
    }
    for key in ("Q", "A_ub", "A_eq"):
        arrays[key] = np.kron(np.eye(count), getattr(problem, key))
    sides = {key: np.tile(getattr(problem, key), count) for key in ("b_ub", "b_eq")}
    return hpcqp.QP(**arrays, **sides, constant=count * problem.constant, sense=problem.sense)


def proved(problem, **options):
    result = hpcqp.solve(problem, **options)
    verdict = hpcqp.verify(result, problem)
    assert verdict.valid, verdict.cause
    return result
