"""Result files. The `put_` and `get_` pairs each handle one group."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py

from hpcqp.model.environment import Environment
from hpcqp.model.options import Options
from hpcqp.model.proof_record import Proof
from hpcqp.model.result import Progress, ResultData
from hpcqp.store.files import create, opened, put_array
from hpcqp.store.instances import get_problem, put_problem
from hpcqp.store.proofs import bulk_of, get_proof, put_proof
from hpcqp.support.errors import InputError
from hpcqp.support.paths import FilePath, as_path

if TYPE_CHECKING:
    from hpcqp.interval.options import IntervalOptions

_SCALARS = {
    "status": str,
    "bound": float,
    "nodes": int,
    "splits": int,
    "seconds": float,
}
REPEATED_LABELS = ("instance", "sense", "gap", "ranks")  # for readers of the attributes


class Result(ResultData):
    """The best point found, and a bound that no feasible point passes."""

    def save(self, path: FilePath) -> None:
        """Write a file for `hpcqp.load`, `verify` and `report`, replacing any that is there."""
        target = as_path(path, "save needs a path")
        if target.exists() and not target.is_file():
            raise InputError(f"{target} exists and is not a regular file")
        write_result(target, self)


def write_result(path: Path, result: ResultData) -> None:
    with create(path, "result", bulk=bulk_of(result.proof)) as file:
        keys = (*_SCALARS, *REPEATED_LABELS, "objective", "violation", "gap_rule")
        values = {key: getattr(result, key) for key in keys}
        file.attrs.update({key: value for key, value in values.items() if value is not None})
        file.attrs["warnings"] = "\n".join(result.warnings)
        file.attrs["search_id"] = result.search_id
        if result.x is not None:
            file["x"] = result.x
        file["ranks/nodes"] = result.rank_nodes
        file["ranks/busy_seconds"] = result.rank_busy_seconds
        put_problem(file, result.problem)
        put_options(file, result.options)
        put_history(file, result.history, result.sense)
        put_environment(file, result.environment)
        if result.proof is not None:
            put_proof(file, result.proof)


def read_result(path: Path) -> Result:
    with opened(path, "result") as file:
        return get_result(file, path, get_proof(file, path))


def get_result(file: h5py.File, path: Path, proof: Proof | None) -> Result:
    has_point = "x" in file or "objective" in file.attrs
    return Result(
        **get_scalars(file),
        objective=float(file.attrs["objective"]) if has_point else None,
        x=file["x"][()] if has_point else None,
        violation=float(file.attrs.get("violation", 0)) if has_point else None,
        gap_rule=str(file.attrs.get("gap_rule", "given")),
        problem=get_problem(file),
        options=get_options(file),
        history=get_history(file),
        rank_nodes=file["ranks/nodes"][()],
        rank_busy_seconds=file["ranks/busy_seconds"][()],
        environment=get_environment(file),
        proof=proof,
        warnings=tuple(file.attrs["warnings"].splitlines()),
        result_file=str(path),
        search_id=file.attrs["search_id"],
    )


def get_scalars(file: h5py.File) -> dict[str, Any]:
    return {key: kind(file.attrs[key]) for key, kind in _SCALARS.items()}


def put_options(file: h5py.File, options: "Options | IntervalOptions") -> None:
    given = {key: value for key, value in asdict(options).items() if value is not None}
    file.create_group("options").attrs.update(given)


def get_options(file: h5py.File) -> Options:
    return Options(**file["options"].attrs)


def put_history(file: h5py.File, history: Sequence[Progress], sense: str = "min") -> None:
    """Where no point was known, the objective is the worst infinity."""
    worst = math.inf if sense == "min" else -math.inf
    for column, name in enumerate(Progress._fields):
        put_array(
            file,
            f"history/{name}",
            [worst if row[column] is None else row[column] for row in history],
        )


def get_history(file: h5py.File) -> tuple[Progress, ...]:
    columns = [file["history"][name][()].tolist() for name in Progress._fields]
    rows = (Progress(*row) for row in zip(*columns, strict=True))
    return tuple(
        row._replace(objective=None) if math.isinf(row.objective or 0) else row for row in rows
    )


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
