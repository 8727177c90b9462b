"""Result files. The `put_` and `get_` pairs each handle one group."""

from collections.abc import Sequence
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hpcqp.model.environment import Environment
from hpcqp.model.options import Options
from hpcqp.model.proof_record import Proof
from hpcqp.model.result import Progress, ResultData
from hpcqp.store.files import create, opened
from hpcqp.store.instances import get_problem, put_problem
from hpcqp.support.errors import InputError
from hpcqp.support.paths import FilePath, as_path

_SCALARS = {
    "status": str,
    "objective": float,
    "bound": float,
    "nodes": int,
    "splits": int,
    "seconds": float,
}
_COMPRESS_FROM_BYTES = 4096  # below this a chunk index is larger than the saving


class Result(ResultData):
    """The best point found, and a bound that no feasible point passes."""

    def save(self, path: FilePath) -> None:
        """Write a file for `hpcqp.load`, `verify` and `report`, replacing any that is there."""
        target = as_path(path, "save needs a path")
        if target.exists() and not target.is_file():
            raise InputError(f"{target} exists and is not a regular file")
        write_result(target, self)


def write_result(path: Path, result: ResultData) -> None:
    with create(path, "result") as file:
        derived = ("instance", "sense", "gap", "ranks")
        file.attrs.update({key: getattr(result, key) for key in (*_SCALARS, *derived)})
        file.attrs["warnings"] = "\n".join(result.warnings)
        file.attrs["search_id"] = result.search_id
        file["x"] = result.x
        file["ranks/nodes"] = result.rank_nodes
        file["ranks/busy_seconds"] = result.rank_busy_seconds
        put_problem(file, result.problem)
        put_options(file, result.options)
        put_history(file, result.history)
        put_environment(file, result.environment)
        if result.proof is not None:
            for part in fields(Proof):
                put_array(file, f"proof/{part.name}", getattr(result.proof, part.name))


def read_result(path: Path) -> Result:
    with opened(path, "result") as file:
        return Result(
            **get_scalars(file),
            x=file["x"][()],
            problem=get_problem(file),
            options=get_options(file),
            history=get_history(file),
            rank_nodes=file["ranks/nodes"][()],
            rank_busy_seconds=file["ranks/busy_seconds"][()],
            environment=get_environment(file),
            proof=get_proof(file),
            warnings=tuple(file.attrs["warnings"].splitlines()),
            result_file=str(path),
            search_id=file.attrs["search_id"],
        )


def put_array(group: h5py.Group, name: str, values: Any) -> None:
    array = np.asarray(values)
    if array.nbytes < _COMPRESS_FROM_BYTES:
        group[name] = array
    else:
        group.create_dataset(name, data=array, compression=1, shuffle=True)


def get_scalars(file: h5py.File) -> dict[str, Any]:
    return {key: kind(file.attrs[key]) for key, kind in _SCALARS.items()}


def get_proof(file: h5py.File) -> Proof | None:
    if "proof" not in file:
        return None
    return Proof(**{part.name: file["proof"][part.name][()] for part in fields(Proof)})


def put_options(file: h5py.File, options: Options) -> None:
    given = {key: value for key, value in asdict(options).items() if value is not None}
    file.create_group("options").attrs.update(given)


def get_options(file: h5py.File) -> Options:
    return Options(**file["options"].attrs)


def put_history(file: h5py.File, history: Sequence[Progress]) -> None:
    for column, name in enumerate(Progress._fields):
        put_array(file, f"history/{name}", [row[column] for row in history])


def get_history(file: h5py.File) -> tuple[Progress, ...]:
    columns = [file["history"][name][()].tolist() for name in Progress._fields]
    return tuple(Progress(*row) for row in zip(*columns, strict=True))


def put_environment(file: h5py.File, environment: Environment) -> None:
    values = asdict(environment)
    group = file.create_group("environment")
    group.create_group("versions").attrs.update(values.pop("versions"))
    group.attrs.update(values)


def get_environment(file: h5py.File) -> Environment:
    group = file["environment"]
    return Environment(
        host=group.attrs["host"],
        job_id=group.attrs["job_id"],
        cores=int(group.attrs["cores"]),
        created=group.attrs["created"],
        versions=dict(group["versions"].attrs),
    )
