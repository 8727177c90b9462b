"""The trees of a checkpoint, one for each part, and their open nodes."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice, repeat
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from hpcqp.model.proof_record import NARROWINGS, ROWS_OF_DIRECTIONS, Combination, Rule
from hpcqp.relaxations.interface import Certificate
from hpcqp.search.box import Branching
from hpcqp.search.snapshot import WARM_START_VERSION, PartState, WaitingNode
from hpcqp.search.tree import ROOT, NodePath, TreeNode, child_paths
from hpcqp.store.files import put_array
from hpcqp.store.ragged import get_ragged, put_ragged

Forest = list[tuple[dict[NodePath, TreeNode], list[WaitingNode]]]
_CERTIFICATE_NUMBERS = ("bound", "allowance")
_CERTIFICATE_ARRAYS = ("diagonal", "cuts", "multipliers")
_OPTIONAL_ARRAYS = ("products", "product_weights", "equalities", "squares")


def put_forest(file: h5py.File, parts: Sequence[PartState]) -> None:
    """Nodes are numbered through all the trees."""
    places = ((k, path) for k, part in enumerate(parts) for path in part.tree)
    numbers = {place: number for number, place in enumerate(places)}
    parents = [numbers[k, path[:-1]] if path else -1 for k, path in numbers]
    _put_nodes(
        file.create_group("tree"), [n for part in parts for n in part.tree.values()], parents
    )
    waiting = [(numbers[k, n.path], n) for k, part in enumerate(parts) for n in part.waiting]
    _put_waiting(file.create_group("open"), dict(waiting))


def get_forest(file: h5py.File) -> Forest:
    forest: Forest = []
    nodes, owners, paths = _get_nodes(file["tree"]), list[int](), list[NodePath]()
    for node, parent in zip(nodes, file["tree/parent"][()].tolist(), strict=True):
        if parent < 0:
            forest.append(({}, []))
        else:  # siblings come in order
            nodes[parent].child_count += 1
        owners.append(len(forest) - 1)
        paths.append(
            ROOT if parent < 0 else child_paths(paths[parent], nodes[parent].child_count)[-1]
        )
        forest[-1][0][paths[-1]] = node
    for number, waiting in _get_waiting(file["open"], paths):
        forest[owners[number]][1].append(waiting)
    return forest


def put_combinations(group: h5py.Group, combinations: Sequence[Combination | None]) -> None:
    if any(combinations):
        listed = [each or Combination(np.zeros(0, np.int64), np.zeros(0)) for each in combinations]
        put_ragged(group, "combination_rows", [each.rows for each in listed])
        put_ragged(group, "combination_weights", [each.weights for each in listed])


def get_combinations(group: h5py.Group) -> Iterator[Combination | None]:
    """None for an entry without one, and for ever after the last."""
    if "combination_rows" in group:
        parts = get_ragged(group["combination_rows"]), get_ragged(group["combination_weights"])
        for rows, weights in zip(*parts, strict=True):
            yield Combination(rows, weights) if len(rows) else None
    yield from repeat(None)


def _put_nodes(group: h5py.Group, nodes: list[TreeNode], parents: list[int]) -> None:
    put_array(group, "parent", np.array(parents, np.int64))
    put_array(group, "proved", [entry.proved for entry in nodes])
    _put_branchings(group, [entry.branching or Branching(Rule.LEAF) for entry in nodes])
    held = {node: entry.certificate for node, entry in enumerate(nodes) if entry.certificate}
    certificates = group.create_group("certificates")
    put_array(certificates, "node", list(held))
    _put_certificates(certificates, list(held.values()))


def _get_nodes(group: h5py.Group) -> list[TreeNode]:
    columns = zip(_get_branchings(group), group["proved"][()].tolist(), strict=True)
    nodes = [TreeNode(step if step.rule else None, proved=proved) for step, proved in columns]
    certificates = group["certificates"]
    for node, certificate in zip(
        certificates["node"][()].tolist(), _get_certificates(certificates), strict=True
    ):
        nodes[node].certificate = certificate
    return nodes


def _put_certificates(group: h5py.Group, certificates: list[Certificate]) -> None:
    for key in _CERTIFICATE_NUMBERS:
        put_array(group, key, [getattr(each, key) for each in certificates])
    for key in (*_CERTIFICATE_ARRAYS, *_OPTIONAL_ARRAYS):
        column = [getattr(each, key) for each in certificates]
        if key in _CERTIFICATE_ARRAYS or any(map(len, column)):
            put_ragged(group, key, column)
    put_array(group, "rule", np.array([each.rule for each in certificates], np.int8))
    put_combinations(group, [each.refutation for each in certificates])
    if any(each.arrays for each in certificates):
        arrays = group.create_group("arrays")
        _put_named_arrays(arrays, [each.arrays for each in certificates], "certificate")


def _get_certificates(group: h5py.Group) -> list[Certificate]:
    parts = {key: group[key][()].tolist() for key in _CERTIFICATE_NUMBERS}
    for key in (*_CERTIFICATE_ARRAYS, *filter(group.__contains__, _OPTIONAL_ARRAYS)):
        parts[key] = get_ragged(group[key])
    if "rule" in group:  # from version 2
        parts["rule"] = list(map(Rule, group["rule"][()].tolist()))
    rows = (dict(zip(parts, each, strict=True)) for each in zip(*parts.values(), strict=True))
    named = _get_named_arrays(group["arrays"], "certificate") if "arrays" in group else {}
    return [
        Certificate(**row, refutation=each, arrays=named.get(k, {}))
        for k, (row, each) in enumerate(zip(rows, get_combinations(group), strict=False))
    ]


def _put_waiting(group: h5py.Group, numbered: dict[int, WaitingNode]) -> None:
    waiting = numbered.values()
    shared = {id(each.warm): each.warm for each in waiting if each.warm is not None}
    places = {identity: number for number, identity in enumerate(shared)}
    integers = {
        "node": list(numbered),
        "warm_start": [places.get(id(each.warm), -1) for each in waiting],
        "branching_count": [len(each.branchings) for each in waiting],
    }
    for key, column in integers.items():
        put_array(group, key, np.array(column, np.int64))
    put_array(group, "bound", [each.bound for each in waiting])
    _put_branchings(group, [branching for each in waiting for branching in each.branchings])
    group.create_group("warm_starts").attrs["version"] = WARM_START_VERSION
    _put_named_arrays(group["warm_starts"], list(shared.values()), "warm_start")


def _get_waiting(group: h5py.Group, paths: list[NodePath]) -> Iterator[tuple[int, WaitingNode]]:
    is_current = group["warm_starts"].attrs["version"] == WARM_START_VERSION
    warm_starts = _get_named_arrays(group["warm_starts"], "warm_start") if is_current else {}
    keys, branchings = (
        ("node", "bound", "warm_start", "branching_count"),
        iter(_get_branchings(group)),
    )
    for node, bound, warm, count in zip(*(group[key][()].tolist() for key in keys), strict=True):
        own = tuple(islice(branchings, count))
        yield node, WaitingNode(paths[node], bound, warm_starts.get(warm), own)


def _put_branchings(group: h5py.Group, branchings: Sequence[Branching]) -> None:
    put_array(group, "rule", np.array([each.rule for each in branchings], np.int8))
    put_array(group, "variable", np.array([each.variable for each in branchings], np.int32))
    directions = [each.direction for each in branchings if each.direction is not None]
    if directions:
        put_ragged(group, "direction_rows", list(map(np.atleast_2d, directions)))
    if narrowings := [each for each in branchings if each.rule in NARROWINGS]:
        put_array(group, "lengths", [each.length for each in narrowings])
        put_combinations(group, [each.combination for each in narrowings])
    if shared := [each.shared for each in branchings if each.shared]:
        _put_certificates(group.create_group("shared"), shared)


def _get_branchings(group: h5py.Group) -> list[Branching]:
    tables = get_ragged(group["direction_rows"]) if "direction_rows" in group else []
    of_version_1 = group["directions"][()] if "directions" in group else ()
    directions = chain(*tables, of_version_1)
    rules, variables = group["rule"][()].tolist(), group["variable"][()].tolist()
    lengths = group["lengths"][()].tolist() if "lengths" in group else []
    narrowings = zip(lengths, get_combinations(group), strict=False)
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


def _put_named_arrays(
    group: h5py.Group, owned: Sequence[Mapping[str, NDArray[Any]]], owner: str
) -> None:
    """A numbered group for each key, and for each type and ndim that it occurs with."""
    owners = defaultdict(list)
    for number, arrays in enumerate(owned):
        for key, array in arrays.items():
            owners[key, array.dtype, array.ndim].append(number)
    for index, ((key, _, _), numbers) in enumerate(owners.items()):
        part = put_ragged(group, str(index), [owned[number][key] for number in numbers])
        part.attrs["key"] = key
        put_array(part, owner, numbers)


def _get_named_arrays(group: h5py.Group, owner: str) -> dict[int, dict[str, NDArray[Any]]]:
    owned: dict[int, dict[str, NDArray[Any]]] = {}
    for part in group.values():
        key = part.attrs["key"]
        for number, array in zip(part[owner][()].tolist(), get_ragged(part), strict=True):
            owned.setdefault(number, {})[key] = array
    return owned
