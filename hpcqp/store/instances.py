"""Instance files, and the `problem` group that results and checkpoints hold too."""

from pathlib import Path

import h5py

from hpcqp.errors import InputError
from hpcqp.problem import BoxQP
from hpcqp.store.files import create, opened

_ARRAYS = ("Q", "c", "lower", "upper", "binary")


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
    group = file["problem"]
    problem = BoxQP(
        **{key: group[key][()] for key in _ARRAYS},
        constant=group.attrs["constant"],
        sense=group.attrs["sense"],
        variable_names=get_variable_names(file),
        name=group.attrs["name"],
    )
    if problem.hash != group.attrs["hash"]:
        raise InputError("the problem's data do not match its hash: a coefficient was changed")
    return problem


def get_variable_names(file: h5py.File) -> tuple[str, ...] | None:
    names = file["problem"].get("variable_names")
    return None if names is None else tuple(names.asstr()[()])
