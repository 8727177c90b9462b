"""Instance files, and the `problem` group that results and checkpoints hold too."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hpcqp.model import validation
from hpcqp.model.corrections import Corrections
from hpcqp.model.matrices import Matrix, are_equal, is_sparse, stored_values
from hpcqp.model.problem import QP, corrections_of, matrix_of, row_count, simplest, with_corrections
from hpcqp.model.rows import check_row_count
from hpcqp.model.validation import check_size
from hpcqp.store.files import create, opened
from hpcqp.support.errors import InputError

_VECTORS = ("c", "lower", "upper", "binary")
_LONGEST_FIXED_STRING = 4096


def write_instance(path: Path, problem: QP) -> None:
    # A plain box is written so that every release reads it; the first knows nothing more.
    is_plain = not (row_count(problem) or corrections_of(problem) or is_sparse(matrix_of(problem)))
    with create(path, "instance", version=1 if is_plain else None) as file:
        put_problem(file, problem)


def read_instance(path: Path) -> QP:
    with opened(path, "instance") as file:
        return get_problem(file)


def put_problem(file: h5py.File, problem: QP) -> None:
    group = file.create_group("problem")
    group.attrs.update(
        name=problem.name,
        n=problem.n,
        # For reports, which read no matrix.
        rows=row_count(problem),
        nonzeros=np.count_nonzero(stored_values(matrix_of(problem))),
        sense=problem.sense,
        constant=problem.constant,
        hash=problem.hash,
    )
    arrays = {key: getattr(problem, key) for key in _VECTORS} | _parts("Q", matrix_of(problem))
    for kind in ("ub", "eq"):
        if len(getattr(problem, f"b_{kind}")):
            arrays |= {key: getattr(problem, key) for key in (f"A_{kind}", f"b_{kind}")}
    if extra := corrections_of(problem):
        group.create_group("corrections").attrs.update(
            constant=extra.constant, leftover=extra.leftover
        )
        arrays |= {"corrections/c": extra.c} | (
            {} if extra.Q is None else _parts("corrections/Q", extra.Q)
        )
    for key, array in arrays.items():
        group.create_dataset(key, data=array, compression=1, fletcher32=True)
    if problem.variable_names is not None:
        group["variable_names"] = list(problem.variable_names)


def get_problem(file: h5py.File) -> QP:
    group, n = file["problem"], _size(file)
    shapes: dict[str, tuple[int, ...]] = dict.fromkeys(_VECTORS, (n,))
    for kind in ("ub", "eq"):
        if f"b_{kind}" in group:
            check_row_count(count := len(group[f"b_{kind}"]), n)
            shapes |= {f"A_{kind}": (count, n), f"b_{kind}": (count,)}
    problem = QP(
        Q=_matrix(group, "Q", n),
        **{key: _reals(group, key, shape) for key, shape in shapes.items()},
        constant=group.attrs["constant"],
        sense=group.attrs["sense"],
        variable_names=get_variable_names(file),
        name=group.attrs["name"],
    )
    if "corrections" in group:
        problem = with_corrections(problem, _get_corrections(group, n))
    if problem.hash != group.attrs["hash"]:
        raise InputError("the problem's data do not match its hash: a coefficient was changed")
    return simplest(problem)


def has_symmetric_matrix(file: h5py.File) -> bool:
    """Reading symmetrises Q, which could round a change away before the hash sees it."""
    Q = _matrix(file["problem"], "Q", _size(file))
    return are_equal(Q, Q.T)


def _get_corrections(group: h5py.Group, n: int) -> Corrections:
    given, Q = group["corrections"].attrs, None
    if "Q" in group["corrections"]:
        Q = _matrix(group, "corrections/Q", n).astype(float)
        validation.finite("corrections/Q", stored_values(Q))
    c = validation.finite("corrections/c", _reals(group, "corrections/c", (n,)).astype(float))
    constant, leftover = (validation.scalar(key, given[key]) for key in ("constant", "leftover"))
    if leftover < 0 or (Q is not None and not are_equal(Q, Q.T)):
        raise InputError("problem/corrections is damaged")
    return Corrections(Q, c, constant, leftover)


def _parts(key: str, matrix: Matrix) -> dict[str, Any]:
    if not is_sparse(matrix):
        return {key: matrix}
    return {f"{key}/{part}": getattr(matrix, part) for part in ("data", "indices", "indptr")}


def _matrix(group: h5py.Group, key: str, n: int) -> Matrix:
    if not isinstance(group.get(key), h5py.Group):
        validation.check_dense_size(n, f"a dense problem/{key}")
        return _reals(group, key, (n, n))
    from scipy.sparse import csr_array

    starts = _reals(group, f"{key}/indptr", (n + 1,))
    validation.check_nonzeros(count := int(starts[-1]))
    values, columns = (_reals(group, f"{key}/{part}", (count,)) for part in ("data", "indices"))
    matrix = csr_array((values, columns, starts), shape=(n, n))
    matrix.check_format(full_check=True)
    if not matrix.has_canonical_format:
        raise InputError(f"problem/{key} is damaged: its columns are out of order")
    return matrix


def _reals(group: h5py.Group, key: str, shape: tuple[int, ...]) -> Any:
    dataset = _dataset(group, key, shape)
    if dataset.dtype.kind not in "biuf":
        raise InputError(f"problem/{key} does not hold real numbers")
    return dataset[()]


def get_variable_names(file: h5py.File) -> tuple[str, ...] | None:
    if "variable_names" not in file["problem"]:
        return None
    names = _dataset(file["problem"], "variable_names", (_size(file),))
    if names.dtype.itemsize > _LONGEST_FIXED_STRING:
        raise InputError("problem/variable_names is over the size limit")
    return tuple(names.asstr()[()])


def _size(file: h5py.File) -> int:
    n = int(file["problem"].attrs["n"])
    check_size(n)
    return n


def _dataset(group: h5py.Group, key: str, shape: tuple[int, ...]) -> Any:
    """A dataset of the right shape, still unread: a small file can declare a huge one."""
    dataset = group.get(key)
    if not isinstance(dataset, h5py.Dataset):
        raise InputError(f"problem/{key} is missing, or damaged")
    if dataset.shape != shape:
        raise InputError(f"problem/{key} has shape {dataset.shape}, where n asks for {shape}")
    return dataset
