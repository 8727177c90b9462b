"""Choosing how a problem is divided. A small or dense one stays whole, and loads nothing more."""

from collections.abc import Callable

import numpy as np

from hpcqp.model import matrices
from hpcqp.model.options import Options, is_low_rank
from hpcqp.model.problem import QP, corrections_of, matrix_of, row_count, stacked_rows
from hpcqp.search.division import Arrays, Components, Division
from hpcqp.search.loading import load_sparse
from hpcqp.support.arrays import Integers
from hpcqp.support.errors import InputError

FEWEST_VARIABLES = 52
SPARSE_DEGREE, SPARSE_SHARE = 7, 0.06  # on average; either makes a problem sparse
_CONNECTED_SHARE = 0.8  # with so many variables in one component, little is gained by the rest
_MOST_COMPONENTS = 200  # all are set up at once, so the smallest are put together


def divided(problem: QP, options: Options, must_stop: Callable[[], bool]) -> Division:
    """Raises InputError if it is too large to stay whole, and must."""
    n, Q = problem.n, matrix_of(problem)
    if not is_low_rank(options) or n < FEWEST_VARIABLES:
        if n > matrices.MOST_DENSE_VARIABLES:
            raise InputError(f"{problem.name}: {n} variables are too many for --textbook")
        return Components(problem, {})
    if row_count(problem):
        return by_components(problem) if _falls_apart(problem) else Components(problem, {})
    degree = np.count_nonzero(matrices.stored_values(Q)) / n
    is_sparse = degree <= max(SPARSE_DEGREE, SPARSE_SHARE * n) or n > matrices.MOST_DENSE_VARIABLES
    if not (is_sparse or _falls_apart(problem)):
        return Components(problem, {})
    load_sparse()
    from hpcqp.search.sparse.kernel import Kernel

    return Kernel.of(problem, must_stop)


def division_from(problem: QP, arrays: Arrays) -> Division:
    if "graph_exponent" not in arrays:
        return Components(problem, arrays)
    load_sparse()
    from hpcqp.search.sparse.kernel import Kernel

    return Kernel(problem, arrays)


def by_components(problem: QP) -> Components:
    from scipy.sparse import block_array, csgraph

    products, rows = (matrices.compressed(each) for each in _links(problem))
    links = block_array([[products, rows.T], [rows, None]]) if rows.shape[0] else products
    labels: Integers = csgraph.connected_components(links, directed=False)[1][: problem.n]
    by_size = np.argsort(-np.bincount(labels), kind="stable")
    parts = np.minimum(np.argsort(by_size), _MOST_COMPONENTS - 1)[labels].astype(np.int32)
    return Components(problem, {"parts": parts} if parts.any() else {})


def _links(problem: QP) -> tuple[matrices.Matrix, matrices.Matrix]:
    products, extra = matrix_of(problem) != 0, corrections_of(problem)
    if extra and extra.Q is not None:
        products = np.logical_or(matrices.dense(products), matrices.dense(extra.Q != 0))
    return products, stacked_rows(problem)[0] != 0


def _falls_apart(problem: QP) -> bool:
    """A quick search from one busy variable, which spares a connected problem importing scipy."""
    products, rows = _links(problem)
    products = matrices.dense(products)
    reached = fresh = np.arange(problem.n) == (products.sum(axis=1) + rows.sum(axis=0)).argmax()
    while fresh.any():
        if np.count_nonzero(reached) >= _CONNECTED_SHARE * problem.n:
            return False
        around = products[fresh].any(axis=0) | rows[rows[:, fresh].any(axis=1)].any(axis=0)
        fresh, reached = around & ~reached, around | reached
    return True
