"""Instance files, and the `problem` group that results and checkpoints hold too."""

from pathlib import Path
from typing import Any

import h5py

from hpcqp.model import validation
from hpcqp.model.corrections import Corrections
from hpcqp.model.problem import QP, corrections_of, row_count, simplest, with_corrections
from hpcqp.model.rows import check_row_count
from hpcqp.model.validation import check_size
from hpcqp.store.files import create, opened
from hpcqp.support.errors import InputError

_ARRAYS = ("Q", "c", "lower", "upper", "binary")
_LONGEST_FIXED_STRING = 4096


def write_instance(path: Path, problem: QP) -> None:
    # A plain box is written so that every release reads it; the first would drop anything more.
    is_plain = not row_count(problem) and not corrections_of(problem)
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
        sense=problem.sense,
        constant=problem.constant,
        hash=problem.hash,
    )
    arrays = {key: getattr(problem, key) for key in _ARRAYS}
    for kind in ("ub", "eq"):
        if len(getattr(problem, f"b_{kind}")):
            arrays |= {key: getattr(problem, key) for key in (f"A_{kind}", f"b_{kind}")}
    if extra := corrections_of(problem):
        group.create_group("corrections").attrs.update(
            constant=extra.constant, leftover=extra.leftover
        )
        arrays |= {"corrections/c": extra.c} | (
            {} if extra.Q is None else {"corrections/Q": extra.Q}
        )
    for key, array in arrays.items():
        group.create_dataset(key, data=array, compression="gzip", fletcher32=True)
    if problem.variable_names is not None:
        group["variable_names"] = list(problem.variable_names)


def get_problem(file: h5py.File) -> QP:
    group, n = file["problem"], _size(file)
    shapes = {key: (n, n) if key == "Q" else (n,) for key in _ARRAYS}
    for kind in ("ub", "eq"):
        if f"b_{kind}" in group:
            check_row_count(count := len(group[f"b_{kind}"]), n)
            shapes |= {f"A_{kind}": (count, n), f"b_{kind}": (count,)}
    problem = QP(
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


def _get_corrections(group: h5py.Group, n: int) -> Corrections:
    def read(key: str, *shape: int) -> Any:
        key = f"corrections/{key}"
        return validation.finite(key, _reals(group, key, shape).astype(float))

    Q, given = read("Q", n, n) if "Q" in group["corrections"] else None, group["corrections"].attrs
    constant, leftover = (validation.scalar(key, given[key]) for key in ("constant", "leftover"))
    if leftover < 0 or (Q is not None and (Q != Q.T).any()):
        raise InputError("problem/corrections is damaged")
    return Corrections(Q, read("c", n), constant, leftover)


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
