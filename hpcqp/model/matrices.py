"""Square matrices, each held as an array or as scipy's compressed rows, whichever suits it.

scipy.sparse is slow to import, so a small or dense problem never does.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from hpcqp.support.arrays import Floats, Integers

Matrix = Any  # an array, or a csr_array with sorted indices and no stored zeros
MOST_DENSE_VARIABLES = 5000  # 200 MB a copy
_FEWEST_SPARSE_VARIABLES, _MOST_SPARSE_SHARE = 500, 1 / 8
_BLOCK_ENTRIES = 2**19


class Nonzeros(NamedTuple):
    """Row by row."""

    rows: Integers
    columns: Integers
    values: Any


def is_sparse(matrix: Any) -> bool:
    return hasattr(matrix, "tocoo")


def suits_sparse(n: int, nonzeros: int) -> bool:
    is_thin = n > _FEWEST_SPARSE_VARIABLES and nonzeros <= _MOST_SPARSE_SHARE * n * n
    return is_thin or n > MOST_DENSE_VARIABLES


def held(matrix: Matrix) -> Matrix:
    """In the form that suits it, however it was given."""
    count = matrix.nnz if is_sparse(matrix) else int(np.count_nonzero(matrix))
    return compressed(matrix) if suits_sparse(matrix.shape[0], count) else dense(matrix)


def dense(matrix: Matrix) -> Floats:
    return matrix.toarray() if is_sparse(matrix) else matrix


def compressed(matrix: Matrix) -> Matrix:
    from scipy.sparse import csr_array

    matrix = csr_array(matrix)
    if not (matrix.has_canonical_format and matrix.data.all()):
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    return matrix


def summed(n: int, rows: Integers, columns: Integers, values: Any) -> Matrix:
    """Repeated entries add up in the order given, so either form rounds them alike."""
    places = np.asarray(rows, np.int64) * n + columns
    if not suits_sparse(n, len(places)):
        matrix = np.zeros(n * n, values.dtype)
        np.add.at(matrix, places, values)
        return matrix.reshape(n, n)
    from scipy.sparse import csr_array

    if (places[1:] <= places[:-1]).any():
        places, groups = np.unique(places, return_inverse=True)
        values, given = np.zeros(len(places), values.dtype), values
        np.add.at(values, groups, given)
    places, values = places[values != 0], values[values != 0]
    starts = np.searchsorted(places, np.arange(n + 1) * n).astype(np.int32)
    return csr_array((values, (places % n).astype(np.int32), starts), shape=(n, n))


def symmetric_sum(n: int, first: Integers, second: Integers, values: Floats) -> Matrix:
    """The Q for which x'Qx/2 is the sum of values[t] x[first[t]] x[second[t]]."""
    matrix = summed(n, first, second, values)
    return compressed(matrix + matrix.T) if is_sparse(matrix) else matrix + matrix.T


def nonzeros(matrix: Matrix) -> Nonzeros:
    if not is_sparse(matrix):
        rows, columns = np.nonzero(matrix)
        return Nonzeros(rows, columns, matrix[rows, columns])
    rows = np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))
    return Nonzeros(rows, matrix.indices, matrix.data)


def upper_triangle(matrix: Matrix) -> Nonzeros:
    found = nonzeros(matrix)
    kept = found.rows <= found.columns
    return Nonzeros(*(column[kept] for column in found))


def stored_values(matrix: Matrix) -> Any:
    return matrix.data if is_sparse(matrix) else matrix


def row_blocks(matrix: Matrix) -> Iterator[Floats]:
    """The dense matrix, a few rows at a time."""
    n = matrix.shape[0]
    for start in range(0, n, height := max(_BLOCK_ENTRIES // n, 1)):
        yield dense(matrix[start : start + height])


def row_sums(matrix: Matrix) -> Floats:
    """Rounded as numpy rounds them for the dense matrix, where there can be one."""
    if matrix.shape[0] > MOST_DENSE_VARIABLES:
        return matrix.sum(axis=1)
    return np.concatenate([block.sum(axis=1) for block in row_blocks(matrix)])


def are_equal(first: Matrix | None, second: Matrix | None) -> bool:
    if first is None or second is None or first.shape != second.shape:
        return first is second
    if is_sparse(first) or is_sparse(second):
        return not (compressed(first) != compressed(second)).nnz
    return np.array_equal(first, second)


def is_triangular(matrix: Matrix) -> bool:
    if not is_sparse(matrix):
        return not (np.triu(matrix != 0, 1).any() and np.tril(matrix != 0, -1).any())
    rows, columns, _ = nonzeros(matrix)
    return not ((rows < columns).any() and (rows > columns).any())


def largest_entry(matrix: Matrix) -> tuple[int, int]:
    """Its place. A sparse matrix must have a positive one."""
    if not is_sparse(matrix):
        return divmod(int(matrix.argmax()), len(matrix))
    rows, columns, values = nonzeros(compressed(matrix))
    return int(rows[values.argmax()]), int(columns[values.argmax()])
