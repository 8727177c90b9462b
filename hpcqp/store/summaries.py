"""The parts of a result file that a report needs. The proof and Q are never read."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hpcqp.arrays import Floats
from hpcqp.errors import InputError
from hpcqp.result import Progress, relative_gap
from hpcqp.store.files import kind_of, opened
from hpcqp.store.instances import get_variable_names
from hpcqp.store.results import get_scalars

_RUN_KINDS = ("result", "interval")


@dataclass(frozen=True, eq=False)
class RunSummary:
    """One result file, with the attribute names of a `Result`."""

    result_file: str
    kind: str  # result or interval
    instance: str
    problem_hash: str
    n: int
    sense: str
    status: str
    objective: float
    bound: float
    nodes: int
    splits: int
    seconds: float
    ranks: int
    cores: int
    options: dict[str, Any]
    search_id: str  # shared by the files of a resumed run; may be empty
    host: str
    job_id: str
    created: str
    version: str
    warnings: tuple[str, ...]
    x: Floats = field(repr=False)
    variable_names: tuple[str, ...] | None = field(repr=False)

    @property
    def gap(self) -> float:
        if math.isinf(self.objective):
            return math.inf
        return relative_gap(self.objective, self.bound)

    @property
    def solved(self) -> bool:
        return self.status == "optimal"

    @property
    def oversubscribed(self) -> bool:
        return self.ranks > self.cores


@dataclass(frozen=True, eq=False)
class RunTrace:
    """How a run went: read only for the few runs that are drawn."""

    history: dict[str, Floats]  # the columns of `Progress`
    rank_busy_seconds: Floats  # empty for an interval run


def read_summary(path: Path) -> RunSummary | None:
    """The run in a file, or None for a checkpoint, which belongs among results but is none."""
    with opened(path, *_RUN_KINDS, "checkpoint") as file:
        kind = kind_of(file)
        return _summary(file, path, kind) if kind in _RUN_KINDS else None


def read_trace(result_file: str) -> RunTrace:
    with opened(Path(result_file), *_RUN_KINDS) as file:
        columns = [file["history"][name][()] for name in Progress._fields]
        busy = file["ranks/busy_seconds"][()] if "ranks" in file else ()
        return RunTrace(
            history=dict(zip(Progress._fields, np.array(columns, dtype=float), strict=True)),
            rank_busy_seconds=np.array(busy, dtype=float),
        )


def _summary(file: h5py.File, path: Path, kind: str) -> RunSummary:
    root, problem, environment = file.attrs, file["problem"].attrs, file["environment"].attrs
    run = RunSummary(
        **get_scalars(file),
        result_file=str(path),
        kind=kind,
        instance=str(problem["name"]),
        problem_hash=str(problem["hash"]),
        n=int(problem["n"]),
        sense=str(problem["sense"]),
        ranks=int(root.get("ranks", 1)),
        cores=int(environment["cores"]),
        options={key: _plain(value) for key, value in file["options"].attrs.items()},
        search_id=str(root.get("search_id", "")),
        host=str(environment["host"]),
        job_id=str(environment["job_id"]),
        created=str(environment["created"]),
        version=str(file["environment/versions"].attrs["hpcqp"]),
        warnings=tuple(root.get("warnings", "").splitlines()),
        x=np.asarray(file["x"][()], dtype=float),
        variable_names=get_variable_names(file),
    )
    _check_values(run)
    return run


def _plain(value: Any) -> str | float:
    """An attribute as a Python scalar, which can be compared, hashed and written as JSON."""
    plain = value.item() if isinstance(value, np.generic) else value
    return plain if isinstance(plain, str | int | float) else str(plain)


def _check_values(run: RunSummary) -> None:
    """A damaged value would spoil every mean that it enters, and NaN would pass every check."""
    limit = run.options.get("time_limit", 0)
    possible = {
        "sense": run.sense in ("min", "max"),
        "objective": not math.isnan(run.objective),
        "bound": not math.isnan(run.bound),
        "seconds": 0 <= run.seconds < math.inf,
        "nodes": run.nodes >= 0,
        "ranks": run.ranks >= 1,
        "time_limit": not isinstance(limit, str) and limit >= 0,
    }
    for name, is_possible in possible.items():
        if not is_possible:
            raise InputError(f"damaged: the value of {name} is impossible")
