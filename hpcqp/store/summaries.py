"""The parts of a result file that a report needs. The proof and Q are never read."""

import math
from dataclasses import dataclass, field, replace
from operator import index
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from h5py import h5a, h5t

from hpcqp.model.result import SOLVED_STATUSES, Progress, relative_gap
from hpcqp.store.files import kind_of, opened
from hpcqp.store.instances import get_variable_names
from hpcqp.store.sweep_runs import LIMITS
from hpcqp.support.arrays import Floats
from hpcqp.support.errors import InputError

_RUN_KINDS = ("result", "interval")
# For each class of HDF5 type, the buffer to read into and its own HDF5 type.
_BUFFERS = {
    type_class: (dtype, h5t.py_create(dtype))
    for type_class, dtype in (
        (h5t.INTEGER, np.dtype(np.int64)),
        (h5t.FLOAT, np.dtype(float)),
        (h5t.ENUM, np.dtype(bool)),
        (h5t.STRING, h5py.string_dtype()),
    )
}


@dataclass(frozen=True, eq=False)
class RunSummary:
    """One result file, with the attribute names of a `Result`."""

    result_file: str
    kind: str  # result or interval
    instance: str
    problem_hash: str
    n: int
    # None for a polynomial, and in the files of releases that did not record them.
    rows: int | None
    nonzeros: int | None  # of Q, in both triangles
    sense: str
    status: str
    objective: float  # the worst infinity if there is no point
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
    violation: float | None
    gap_rule: str
    has_point: bool
    # Both are None unless they were asked for, since they grow with n.
    x: Floats | None = field(default=None, repr=False)
    variable_names: tuple[str, ...] | None = field(default=None, repr=False)

    @property
    def gap(self) -> float:
        if math.isinf(self.objective):
            return math.inf
        return relative_gap(self.objective, self.bound)

    @property
    def solved(self) -> bool:
        return self.status in SOLVED_STATUSES

    @property
    def oversubscribed(self) -> bool:
        return self.ranks > self.cores


@dataclass(frozen=True, eq=False)
class RunTrace:
    """How a run went: read only for the few runs that are drawn."""

    history: dict[str, Floats]  # the columns of `Progress`
    rank_busy_seconds: Floats  # empty for an interval run


def read_summary(path: Path, *, with_point: bool = True) -> RunSummary | None:
    """The run in a file, or None for a checkpoint, which belongs among results but is none."""
    with opened(path, *_RUN_KINDS, "checkpoint") as file:
        if (kind := kind_of(file)) not in _RUN_KINDS:
            return None
        run = _summary(file, path, kind)
        return _with_point(run, file) if with_point else run


def read_point(run: RunSummary) -> RunSummary:
    """A copy that has `x` and the variables' names."""
    with opened(Path(run.result_file), *_RUN_KINDS) as file:
        return _with_point(run, file)


def read_trace(result_file: str) -> RunTrace:
    with opened(Path(result_file), *_RUN_KINDS) as file:
        columns = [file["history"][name][()] for name in Progress._fields]
        busy = file["ranks/busy_seconds"][()] if "ranks" in file else ()
        return RunTrace(
            history=dict(zip(Progress._fields, np.array(columns, dtype=float), strict=True)),
            rank_busy_seconds=np.array(busy, dtype=float),
        )


def _with_point(run: RunSummary, file: h5py.File) -> RunSummary:
    x = np.asarray(file["x"][()], dtype=float) if run.has_point else None
    return replace(run, x=x, variable_names=get_variable_names(file))


def _summary(file: h5py.File, path: Path, kind: str) -> RunSummary:
    def read(name: str, group: str = ".", default: Any = None) -> Any:
        key, place = name.encode(), group.encode()
        if default is not None and not h5a.exists(file.id, key, obj_name=place):
            return default
        return _scalar(h5a.open(file.id, key, obj_name=place))

    def size(name: str) -> int | None:
        count = index(read(name, "problem", default=-1))
        return count if count >= 0 else None

    sense, status, has_point = str(read("sense", "problem")), str(read("status")), "x" in file
    warnings = tuple(read("warnings", default="").splitlines())
    if kind == "result" and status == "optimal" and warnings:  # as version 1 said it
        status = "precision_limit"
    worst = math.inf if sense == "min" else -math.inf
    run = RunSummary(
        result_file=str(path),
        kind=kind,
        instance=str(read("name", "problem")),
        problem_hash=str(read("hash", "problem")),
        n=index(read("n", "problem")),
        rows=size("rows"),
        nonzeros=size("nonzeros"),
        sense=sense,
        status=status,
        objective=float(read("objective", default=None if has_point else worst)),
        bound=float(read("bound")),
        nodes=index(read("nodes")),
        splits=index(read("splits")),
        seconds=float(read("seconds")),
        ranks=index(read("ranks", default=1)),
        cores=index(read("cores", "environment")),
        options={name: read(name, "options") for name in file["options"].attrs},
        search_id=str(read("search_id", default="")),
        host=str(read("host", "environment")),
        job_id=str(read("job_id", "environment")),
        created=str(read("created", "environment")),
        version=str(read("hpcqp", "environment/versions")),
        warnings=warnings,
        violation=float(read("violation", default=0.0)) if has_point else None,
        gap_rule=str(read("gap_rule", default="given")),
        has_point=has_point,
    )
    _check_values(run)
    return run


def _scalar(attribute: h5a.AttrID) -> Any:
    """Most of a report's time goes here, and `attrs[name]` would work out each type anew."""
    dtype, memory_type = _BUFFERS[attribute.get_type().get_class()]
    if attribute.shape != ():  # `read` would write past the end of the buffer
        raise InputError(f"damaged: {attribute.name.decode()} is not a single value")
    buffer = np.zeros((), dtype)
    attribute.read(buffer, mtype=memory_type)
    value = buffer.item()
    return value.decode(errors="surrogateescape") if isinstance(value, bytes) else value


def _check_values(run: RunSummary) -> None:
    """A damaged value would spoil every mean that it enters, and NaN would pass every check."""
    limits = [run.options.get(name, 0) for name in LIMITS]
    possible = {
        "sense": run.sense in ("min", "max"),
        "objective": not math.isnan(run.objective),
        "bound": not math.isnan(run.bound),
        "seconds": 0 <= run.seconds < math.inf,
        "nodes": run.nodes >= 0,
        "ranks": run.ranks >= 1,
        "a limit": all(not isinstance(limit, str) and limit >= 0 for limit in limits),
    }
    for name, is_possible in possible.items():
        if not is_possible:
            raise InputError(f"damaged: the value of {name} is impossible")
