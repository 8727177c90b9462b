"""Checkpoint files. docs/checkpoints.md describes the layout."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice, repeat
from pathlib import Path

import h5py
import numpy as np

from hpcqp.model.proof_record import NARROWINGS, ROWS_OF_DIRECTIONS, Combination, Rule
from hpcqp.relaxations.interface import Certificate, WarmStart
from hpcqp.search.box import Branching
from hpcqp.search.frame import Frame
from hpcqp.search.snapshot import WARM_START_VERSION, Limits, Snapshot, Stage, WaitingNode
from hpcqp.search.tree import ROOT, NodePath, TreeNode, child_paths
from hpcqp.store.files import create, opened
from hpcqp.store.instances import get_problem, put_problem
from hpcqp.store.ragged import get_ragged, put_ragged
from hpcqp.store.results import get_history, get_options, put_array, put_history, put_options

_STAGE_SCALARS = {"search_id": str, "status": str, "nodes": int, "splits": int, "seconds": float}
_CERTIFICATE_NUMBERS = ("bound", "allowance")
_CERTIFICATE_ARRAYS = ("diagonal", "cuts", "multipliers")
_OPTIONAL_ARRAYS = ("products", "product_weights", "equalities", "squares")


def write_checkpoint(path: Path, snapshot: Snapshot) -> None:
    with create(path, "checkpoint") as file:
        file.attrs.update({key: getattr(snapshot.stage, key) for key in _STAGE_SCALARS})
        file.attrs.update({key: float(end) for key, end in snapshot.stage.limits._asdict().items()})
        if snapshot.x is not None:
            file["x"] = snapshot.x
        _put_frame(file.create_group("frame"), snapshot.frame)
        file["ranks/nodes"] = snapshot.rank_nodes
        file["ranks/busy_seconds"] = snapshot.rank_busy_seconds
        put_problem(file, snapshot.problem)
        put_options(file, snapshot.stage.options)
        put_history(file, snapshot.history, snapshot.problem.sense)
        numbers = {path: number for number, path in enumerate(snapshot.tree)}
        _put_tree(file.create_group("tree"), snapshot.tree, numbers)
        _put_waiting(file.create_group("open"), snapshot.waiting, numbers)


def read_checkpoint(path: Path) -> Snapshot:
    with opened(path, "checkpoint") as file:
        tree, problem = _get_tree(file["tree"]), get_problem(file)
        return Snapshot(
            stage=_get_stage(file),
            problem=problem,
            frame=_get_frame(file["frame"])
            if "frame" in file
            else Frame(problem.lower, problem.upper),
            x=file["x"][()] if "x" in file else None,
            tree=tree,
            waiting=_get_waiting(file["open"], list(tree)),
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


def _put_frame(group: h5py.Group, frame: Frame) -> None:
    group.attrs["offset"] = frame.offset
    put_array(group, "bounds", [frame.lower, frame.upper])
    _put_combinations(group, [frame.refutation, *frame.derivations])


def _get_frame(group: h5py.Group) -> Frame:
    (lower, upper), combinations = group["bounds"][()], _get_combinations(group)
    refutation, derivations = next(combinations), tuple(iter(combinations.__next__, None))
    return Frame(lower, upper, derivations, refutation, float(group.attrs["offset"]))


def _put_combinations(group: h5py.Group, combinations: Sequence[Combination | None]) -> None:
    if any(combinations):
        listed = [each or Combination(np.zeros(0, np.int64), np.zeros(0)) for each in combinations]
        put_ragged(group, "combination_rows", [each.rows for each in listed])
        put_ragged(group, "combination_weights", [each.weights for each in listed])


def _get_combinations(group: h5py.Group) -> Iterator[Combination | None]:
    """None for an entry without one, and for ever after the last."""
    if "combination_rows" in group:
        parts = get_ragged(group["combination_rows"]), get_ragged(group["combination_weights"])
        for rows, weights in zip(*parts, strict=True):
            yield Combination(rows, weights) if len(rows) else None
    yield from repeat(None)


def _put_tree(
    group: h5py.Group, nodes: dict[NodePath, TreeNode], numbers: dict[NodePath, int]
) -> None:
    tree = nodes.values()
    put_array(group, "parent", [numbers[path[:-1]] if path else -1 for path in nodes])
    put_array(group, "proved", [entry.proved for entry in tree])
    _put_branchings(group, [entry.branching or Branching(Rule.LEAF) for entry in tree])
    held = {node: entry.certificate for node, entry in enumerate(tree) if entry.certificate}
    certificates = group.create_group("certificates")
    put_array(certificates, "node", list(held))
    _put_certificates(certificates, list(held.values()))


def _get_tree(group: h5py.Group) -> dict[NodePath, TreeNode]:
    tree: list[TreeNode] = []
    paths: list[NodePath] = []
    columns = group["parent"][()].tolist(), _get_branchings(group), group["proved"][()].tolist()
    for parent, branching, proved in zip(*columns, strict=True):
        tree.append(TreeNode(branching if branching.rule else None, proved=proved))
        if parent >= 0:  # siblings come in order
            tree[parent].child_count += 1
        paths.append(child_paths(paths[parent], tree[parent].child_count)[-1] if paths else ROOT)
    certificates = group["certificates"]
    for node, certificate in zip(
        certificates["node"][()].tolist(), _get_certificates(certificates), strict=True
    ):
        tree[node].certificate = certificate
    return dict(zip(paths, tree, strict=True))


def _put_certificates(group: h5py.Group, certificates: list[Certificate]) -> None:
    for key in _CERTIFICATE_NUMBERS:
        put_array(group, key, [getattr(each, key) for each in certificates])
    for key in (*_CERTIFICATE_ARRAYS, *_OPTIONAL_ARRAYS):
        arrays = [getattr(each, key) for each in certificates]
        if key in _CERTIFICATE_ARRAYS or any(map(len, arrays)):
            put_ragged(group, key, arrays)
    put_array(group, "rule", np.array([each.rule for each in certificates], np.int8))
    _put_combinations(group, [each.refutation for each in certificates])


def _get_certificates(group: h5py.Group) -> list[Certificate]:
    parts = {key: group[key][()].tolist() for key in _CERTIFICATE_NUMBERS}
    for key in (*_CERTIFICATE_ARRAYS, *filter(group.__contains__, _OPTIONAL_ARRAYS)):
        parts[key] = get_ragged(group[key])
    if "rule" in group:  # from version 2
        parts["rule"] = list(map(Rule, group["rule"][()].tolist()))
    rows = (dict(zip(parts, each, strict=True)) for each in zip(*parts.values(), strict=True))
    return [
        Certificate(**row, refutation=each)
        for row, each in zip(rows, _get_combinations(group), strict=False)
    ]


def _put_waiting(
    group: h5py.Group, waiting: list[WaitingNode], numbers: dict[NodePath, int]
) -> None:
    shared = {id(each.warm): each.warm for each in waiting if each.warm is not None}
    places = {identity: number for number, identity in enumerate(shared)}
    integers = {
        "node": [numbers[each.path] for each in waiting],
        "warm_start": [places.get(id(each.warm), -1) for each in waiting],
        "branching_count": [len(each.branchings) for each in waiting],
    }
    for key, column in integers.items():
        put_array(group, key, np.array(column, np.int64))
    put_array(group, "bound", [each.bound for each in waiting])
    _put_branchings(group, [branching for each in waiting for branching in each.branchings])
    _put_warm_starts(group.create_group("warm_starts"), list(shared.values()))


def _get_waiting(group: h5py.Group, paths: list[NodePath]) -> list[WaitingNode]:
    warm_starts, branchings = _get_warm_starts(group["warm_starts"]), iter(_get_branchings(group))
    keys = ("node", "bound", "warm_start", "branching_count")
    return [
        WaitingNode(paths[node], bound, warm_starts.get(warm), tuple(islice(branchings, count)))
        for node, bound, warm, count in zip(*(group[key][()].tolist() for key in keys), strict=True)
    ]


def _put_branchings(group: h5py.Group, branchings: Sequence[Branching]) -> None:
    put_array(group, "rule", np.array([each.rule for each in branchings], np.int8))
    put_array(group, "variable", np.array([each.variable for each in branchings], np.int32))
    directions = [each.direction for each in branchings if each.direction is not None]
    put_array(group, "directions", np.vstack(directions) if directions else [])
    if narrowings := [each for each in branchings if each.rule in NARROWINGS]:
        put_array(group, "lengths", [each.length for each in narrowings])
        _put_combinations(group, [each.combination for each in narrowings])
    if shared := [each.shared for each in branchings if each.shared]:
        _put_certificates(group.create_group("shared"), shared)


def _get_branchings(group: h5py.Group) -> list[Branching]:
    directions = iter(group["directions"][()])
    rules, variables = group["rule"][()].tolist(), group["variable"][()].tolist()
    lengths = group["lengths"][()].tolist() if "lengths" in group else []
    narrowings = zip(lengths, _get_combinations(group), strict=False)
    shared = iter(_get_certificates(group["shared"]) if "shared" in group else [])
    branchings = []
    for rule, variable in zip(map(Rule, rules), variables, strict=True):
        rows = list(islice(directions, ROWS_OF_DIRECTIONS.get(rule, 0)))
        direction = None if not rows else rows[0] if len(rows) == 1 else np.array(rows)
        length, combination = next(narrowings) if rule in NARROWINGS else (0.0, None)
        branchings.append(
            Branching(
                rule,
                variable,
                direction,
                length,
                combination,
                next(shared) if rule == Rule.SHARE else None,
            )
        )
    return branchings


def _put_warm_starts(group: h5py.Group, warm_starts: list[WarmStart]) -> None:
    """A numbered group for each key, and for each type and ndim that it occurs with."""
    group.attrs["version"] = WARM_START_VERSION
    owners = defaultdict(list)
    for number, warm in enumerate(warm_starts):
        for key, array in warm.items():
            owners[key, array.dtype, array.ndim].append(number)
    for index, ((key, _, _), numbers) in enumerate(owners.items()):
        part = put_ragged(group, str(index), [warm_starts[number][key] for number in numbers])
        part.attrs["key"] = key
        put_array(part, "warm_start", numbers)


def _get_warm_starts(group: h5py.Group) -> dict[int, WarmStart]:
    warm_starts: dict[int, WarmStart] = {}
    if group.attrs["version"] == WARM_START_VERSION:
        for part in group.values():
            key = part.attrs["key"]
            for number, array in zip(
                part["warm_start"][()].tolist(), get_ragged(part), strict=True
            ):
                warm_starts.setdefault(number, {})[key] = array
    return warm_starts
