"""Turning what users pass into a problem's arrays, or into an error that names the entry."""

from collections import Counter
from collections.abc import Iterable, Mapping, Set
from decimal import Decimal
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from hpcqp.model import matrices
from hpcqp.model.corrections import cast_remainder
from hpcqp.model.matrices import MOST_DENSE_VARIABLES, Matrix
from hpcqp.support import notices
from hpcqp.support.arrays import Flags, Floats
from hpcqp.support.errors import InputError

MOST_VARIABLES = 1_000_000
MOST_NONZEROS = MOST_DENSE_VARIABLES**2  # of Q, in both triangles
_LONGEST_ARRAY = 4 * MOST_DENSE_VARIABLES
# Keeps every product of a coefficient and two bounds, and its square, far from overflow.
LARGEST_MAGNITUDE = 1e40
_ROUNDING = 1e-12  # a product such as B @ D @ B.T is no more symmetric than this


def check_size(n: int) -> None:
    if n < 1:
        raise InputError(f"a problem needs at least one variable, not {n}")
    if n > MOST_VARIABLES:
        raise InputError(f"{n} variables are over the limit of {MOST_VARIABLES}")


def check_dense_size(n: int, what: str) -> None:
    check_size(n)
    if n > MOST_DENSE_VARIABLES:
        raise InputError(f"{n} variables are over the limit of {MOST_DENSE_VARIABLES} for {what}")


def check_nonzeros(count: int) -> None:
    if count > MOST_NONZEROS:
        raise InputError(f"{count} nonzeros in Q are over the limit of {MOST_NONZEROS}")


def square_matrix(Q: Any, label: str = "Q") -> tuple[Matrix, Any]:
    """As doubles; and the numbers that were given for its stored values."""
    shape: tuple[int, ...] = getattr(Q, "shape", ())
    for length in shape:  # before a sparse or broadcast matrix is filled in
        check_size(length)
        if length > _LONGEST_ARRAY and not matrices.is_sparse(Q):
            check_dense_size(length, f"an array; give {label} as a scipy.sparse matrix")
    if matrices.is_sparse(Q):
        check_nonzeros(Q.nnz)
        _check_square(label, shape)
        entries = Q.tocoo()
        Q = matrices.summed(shape[0], entries.row, entries.col, entries.data)
    elif (array := reals(label, Q)).ndim != 2 or len(array) <= MOST_DENSE_VARIABLES:
        _check_square(label, array.shape)
        return finite(label, array), Q
    else:
        _check_square(label, array.shape)
        check_nonzeros(int(np.count_nonzero(array)))
        given = np.asarray(Q, None if isinstance(Q, np.ndarray) else object)
        Q = matrices.compressed(array)
        return _finite_entries(label, Q), given[matrices.nonzeros(Q)[:2]]
    if not matrices.is_sparse(Q):
        return finite(label, reals(label, Q)), Q
    given, Q.data = Q.data, reals(label, Q.data)
    return _finite_entries(label, Q), given


def _check_square(label: str, shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f"{label} must be a square matrix, not of shape {shape}")
    check_size(shape[0])


def _finite_entries(label: str, matrix: Matrix) -> Matrix:
    for k in np.flatnonzero(~(np.abs(matrix.data) <= LARGEST_MAGNITUDE)):
        rows, columns, values = matrices.nonzeros(matrix)
        finite(entry(label, (rows[k], columns[k])), np.array(values[k]))
    return matrix


def symmetrised(Q: Matrix) -> Matrix:
    """(Q + Q')/2, with a warning if that is more than a matter of rounding."""
    if matrices.stored_values(skew := Q - Q.T).any():
        i, j = matrices.largest_entry(skew)
        typical = max(abs(Q[i, j]), abs(Q[j, i]), np.median(np.abs(Q.diagonal())))
        if Q[i, j] - Q[j, i] > _ROUNDING * typical:
            _warn_of_skew(Q, i, j)
    if matrices.is_sparse(Q):
        mean = matrices.compressed((Q + Q.T) / 2)
        check_nonzeros(mean.nnz)
        return mean
    mean = np.add(Q, Q.T, out=skew)
    mean /= 2
    mean += 0.0  # -0.0 would change the hash
    return np.ascontiguousarray(mean)


def _warn_of_skew(Q: Matrix, i: int, j: int) -> None:
    kept = "it is replaced by (Q + Q')/2, which leaves x'Qx as written"
    if matrices.is_triangular(Q):
        notices.warn(
            f"Q is triangular; {kept}, so each off-diagonal entry counts once. "
            "If it is half of a symmetric matrix, fill in the other half. "
            "For x'Qx over binary x, without the 1/2, use hpcqp.qubo"
        )
    else:
        notices.warn(
            f"Q is not symmetric (Q[{i}, {j}] = {Q[i, j]:.15g} but "
            f"Q[{j}, {i}] = {Q[j, i]:.15g}); {kept}"
        )


def vector(label: str, values: Any, n: int) -> Floats:
    shape = getattr(values, "shape", None)
    if shape is None or np.prod(shape, dtype=float) <= n:
        array = reals(label, values)
        shape = array.shape
    if shape not in ((), (n,), (n, 1), (1, n)):
        raise InputError(f"{label} must have {n} entries, as Q has rows, not shape {shape}")
    return np.broadcast_to(array.ravel(), n) + 0.0


def scalar(label: str, value: Any) -> float:
    array = reals(label, value)
    if array.size != 1:
        raise InputError(f"{label} must be one number, not of shape {array.shape}")
    return float(finite(label, array.reshape(()))) + 0.0


def finite(label: str, array: Floats) -> Floats:
    if not np.abs([array.min(initial=0), array.max(initial=0)]).max() <= LARGEST_MAGNITUDE:
        index = np.unravel_index((np.abs(array) <= LARGEST_MAGNITUDE).argmin(), array.shape)
        raise InputError(
            f"{entry(label, index)} is {array[index]}; it must be finite and at most "
            f"{LARGEST_MAGNITUDE:g} in size"
        )
    return array


def flags(binary: Any, n: int) -> Flags:
    marks = vector("binary", binary, n)
    for i in np.flatnonzero((marks != 0) & (marks != 1)):
        raise InputError(f"binary[{i}] is {marks[i]:g}; give True or False for each variable")
    return marks != 0


def box(
    lower: Any, upper: Any, binary: Flags, variable_names: tuple[str, ...] | None, row_count: int
) -> tuple[Floats, Floats]:
    """Ordered, and finite unless there are rows. A binary variable's are tightened to 0 and 1."""
    variable = partial(variable_label, variable_names)
    low, high = _bounds("lower", lower, len(binary)), _bounds("upper", upper, len(binary))
    for i in np.flatnonzero(low > high):
        raise InputError(
            f"the lower bound {low[i]} of {variable(i)} is above its upper bound {high[i]}"
        )
    tight_low = np.where(binary, np.ceil(np.maximum(low, 0)), low) + 0.0
    tight_high = np.where(binary, np.floor(np.minimum(high, 1)), high) + 0.0
    for i in np.flatnonzero(tight_low > tight_high):
        raise InputError(
            f"{variable(i)} is binary, but its bounds [{low[i]}, {high[i]}] hold neither 0 nor 1"
        )
    for side, bounds, no_bound in (("lower", tight_low, -np.inf), ("upper", tight_high, np.inf)):
        is_open = (bounds == no_bound) & (row_count > 0)
        for i in np.flatnonzero(np.isinf(bounds) & ~is_open):
            raise InputError(
                f"the {side} bound of {variable(i)} is infinite; every variable needs finite "
                "bounds, or rows that bound it"
            )
        finite(side, np.where(is_open, 0, bounds))
    return tight_low, tight_high


def _bounds(side: str, given: Any, n: int) -> Floats:
    """None is no bound. A fraction stands for the nearest double, as a decimal in a file does."""
    no_bound = -np.inf if side == "lower" else np.inf
    if given is None or isinstance(given, list | tuple):
        given = no_bound if given is None else [no_bound if x is None else x for x in given]
    bounds = vector(side, given, n)
    if (remainder := cast_remainder(given, bounds)[0]) is not None:
        for i in np.flatnonzero(np.abs(remainder) >= 1):
            raise InputError(
                f"{side}[{i}] has no exact value in double precision; round it with float()"
            )
    return bounds


def binary_of_integer(
    integer: Flags, lower: Floats, upper: Floats, variable_names: tuple[str, ...] | None
) -> Flags:
    """Which integer variables are binary. Any other must be fixed, and is left continuous."""
    binary = integer & (lower > -1) & (upper < 2)
    fixed = (lower == upper) & (lower == np.floor(lower))
    for i in np.flatnonzero(integer & ~binary & ~fixed):
        raise InputError(
            f"{variable_label(variable_names, i)} is a general integer, from {lower[i]:g} to "
            f"{upper[i]:g}; hpcqp takes continuous and binary variables only"
        )
    return binary


def names(variable_names: Any, n: int) -> tuple[str, ...]:
    unordered = (str, bytes, Set, Mapping)
    if isinstance(variable_names, unordered) or not isinstance(variable_names, Iterable):
        kind = type(variable_names).__name__
        raise InputError(f"variable_names must be a list of {n} strings, not a {kind}")
    listed = tuple(variable_names)
    if set(map(type, listed)) != {str} or not "".join(listed).isprintable():
        listed = tuple(text(f"variable_names[{i}]", name) for i, name in enumerate(listed))
    if len(listed) != n:
        raise InputError(f"variable_names must have {n} entries, not {len(listed)}")
    if len(set(listed)) < n:
        name, count = Counter(listed).most_common(1)[0]
        raise InputError(f"{count} variables are named {name!r}")
    return listed


def text(label: str, value: Any) -> str:
    """A string that HDF5 can store, so that saving a result cannot fail on it."""
    if not isinstance(value, str):
        raise InputError(f"{label} must be a string, not {value!r}")
    if "\0" in value:
        raise InputError(f"{label} holds a NUL character")
    return value.encode(errors="backslashreplace").decode()  # undecodable bytes of a file name


def reals(label: str, values: Any) -> Floats:
    if np.ma.is_masked(values):
        raise InputError(f"{label} has masked entries")
    if hasattr(values, "toarray"):  # scipy.sparse, which is slow to import
        values = values.toarray()
    try:
        array = np.asarray(values)
    except (TypeError, ValueError):
        raise InputError(f"{label} is ragged: its rows differ in length") from None
    if array.dtype.kind not in "biuf":
        array = np.asarray(values, dtype=object)
        for index, value in np.ndenumerate(array):
            if not isinstance(value, Real | Decimal):
                raise InputError(f"{entry(label, index)} is {value!r:.40}, not a real number")
    try:
        return np.asarray(array, dtype=float)
    except (OverflowError, ValueError) as error:
        raise InputError(f"{label} must be finite: {error}") from None


def entry(label: str, index: tuple[Any, ...]) -> str:
    return f"{label}[{', '.join(map(str, index))}]" if index else label


def variable_label(variable_names: tuple[str, ...] | None, i: Any) -> str:
    return f"variable {variable_names[i]}" if variable_names else f"x[{i}]"
