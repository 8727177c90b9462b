"""Checkpoint files. docs/checkpoints.md describes the layout."""

from collections.abc import Iterator
from itertools import islice, repeat
from pathlib import Path

import h5py
import numpy as np

from hpcqp.model.problem import QP
from hpcqp.search.frame import Frame
from hpcqp.search.snapshot import Limits, PartState, Snapshot, Stage
from hpcqp.store.files import create, opened, put_array
from hpcqp.store.instances import get_problem, put_problem
from hpcqp.store.ragged import get_ragged, put_ragged
from hpcqp.store.results import get_history, get_options, put_history, put_options
from hpcqp.store.trees import get_combinations, get_forest, put_combinations, put_forest

_STAGE_SCALARS = {"search_id": str, "status": str, "nodes": int, "splits": int, "seconds": float}


def write_checkpoint(path: Path, snapshot: Snapshot) -> None:
    with create(path, "checkpoint") as file:
        file.attrs.update({key: getattr(snapshot.stage, key) for key in _STAGE_SCALARS})
        file.attrs.update({key: float(end) for key, end in snapshot.stage.limits._asdict().items()})
        if snapshot.x is not None:
            file["x"] = snapshot.x
        file["ranks/nodes"] = snapshot.rank_nodes
        file["ranks/busy_seconds"] = snapshot.rank_busy_seconds
        put_problem(file, snapshot.problem)
        put_options(file, snapshot.stage.options)
        put_history(file, snapshot.history, snapshot.problem.sense)
        for key, array in snapshot.division.items():
            file[f"division/{key}"] = array
        if snapshot.spooled:
            file["spooled"] = np.array(list(snapshot.spooled.items()), np.int64)
        _put_parts(file.create_group("parts"), snapshot.parts)
        put_forest(file, snapshot.parts)


def read_checkpoint(path: Path) -> Snapshot:
    with opened(path, "checkpoint") as file:
        problem, x = get_problem(file), file["x"][()] if "x" in file else None
        return Snapshot(
            stage=_get_stage(file),
            problem=problem,
            division={key: array[()] for key, array in file.get("division", {}).items()},
            x=x,
            parts=_get_parts(file, problem),
            spooled=dict(file["spooled"][()].tolist()) if "spooled" in file else {},
            history=list(get_history(file)),
            rank_nodes=file["ranks/nodes"][()],
            rank_busy_seconds=file["ranks/busy_seconds"][()],
        )


def read_stage(path: Path) -> Stage:
    with opened(path, "checkpoint") as file:
        return _get_stage(file)


def _get_stage(file: h5py.File) -> Stage:
    return Stage(
        **{key: kind(file.attrs[key]) for key, kind in _STAGE_SCALARS.items()},
        options=get_options(file),
        limits=Limits(*(float(file.attrs[key]) for key in Limits._fields)),
    )


def _put_parts(group: h5py.Group, parts: list[PartState]) -> None:
    put_array(group, "index", np.array([part.index for part in parts], np.int64))
    put_ragged(group, "x", [np.zeros(0) if part.x is None else part.x for part in parts])
    if frames := [part.frame for part in parts if part.frame]:  # all have one, or none has
        put_ragged(group, "bounds", [np.array([frame.lower, frame.upper]) for frame in frames])
        put_array(group, "offset", [frame.offset for frame in frames])
        put_array(group, "derivation_count", [len(frame.derivations) for frame in frames])
        put_combinations(group, [each for f in frames for each in (f.refutation, *f.derivations)])


def _get_parts(file: h5py.File, problem: QP) -> list[PartState]:
    forest = get_forest(file)
    if file.attrs["format_version"] == 1:
        return [PartState(0, Frame(problem.lower, problem.upper), file["x"][()], *forest[0])]
    group = file["parts"]
    frames = _get_frames(group) if "bounds" in group else repeat(None)
    columns = group["index"][()].tolist(), frames, get_ragged(group["x"]), forest
    return [
        PartState(index, frame, x if len(x) else None, *tree)
        for index, frame, x, tree in zip(*columns, strict=False)
    ]


def _get_frames(group: h5py.Group) -> Iterator[Frame]:
    combinations = get_combinations(group)
    columns = (group[key][()].tolist() for key in ("offset", "derivation_count"))
    for (lower, upper), offset, count in zip(get_ragged(group["bounds"]), *columns, strict=True):
        refutation, derivations = next(combinations), filter(None, islice(combinations, count))
        yield Frame(lower, upper, tuple(derivations), refutation, offset)
