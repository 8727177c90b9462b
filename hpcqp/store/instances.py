"""Instance files, and the `problem` group that results and checkpoints hold too."""

from pathlib import Path
from typing import Any

import h5py

from hpcqp.model.problem import BoxQP
from hpcqp.model.validation import check_size
from hpcqp.store.files import create, opened
from hpcqp.support.errors import InputError

_ARRAYS = ("Q", "c", "lower", "upper", "binary")
_LONGEST_FIXED_STRING = 4096


def write_instance(path: Path, problem: BoxQP) -> None:
    with create(path, "instance") as file:
        put_problem(file, problem)


def read_instance(path: Path) -> BoxQP:
    with opened(path, "instance") as file:
        return get_problem(file)


def put_problem(file: h5py.File, problem: BoxQP) -> None:
    group = file.create_group("problem")
    group.attrs.update(
        name=problem.name,
        n=problem.n,
        sense=problem.sense,
        constant=problem.constant,
        hash=problem.hash,
    )
    for key in _ARRAYS:
        group.create_dataset(key, data=getattr(problem, key), compression="gzip", fletcher32=True)
    if problem.variable_names is not None:
        group["variable_names"] = list(problem.variable_names)


def get_problem(file: h5py.File) -> BoxQP:
    group, n = file["problem"], _size(file)
    datasets = {key: _dataset(group, key, (n, n) if key == "Q" else (n,)) for key in _ARRAYS}
    for key, dataset in datasets.items():
        if dataset.dtype.kind not in "biuf":
            raise InputError(f"problem/{key} does not hold real numbers")
    problem = BoxQP(
        **{key: dataset[()] for key, dataset in datasets.items()},
        constant=group.attrs["constant"],
        sense=group.attrs["sense"],
        variable_names=get_variable_names(file),
        name=group.attrs["name"],
    )
    if problem.hash != group.attrs["hash"]:
        raise InputError("the problem's data do not match its hash: a coefficient was changed")
    return problem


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
