"""A search's trees as the flat arrays of a proof."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from hpcqp.model.proof_record import NARROWINGS, Combination, Proof, Rule
from hpcqp.relaxations.interface import Certificate
from hpcqp.search.box import Branching
from hpcqp.search.division import Arrays

# A tree in preorder may be preceded by the combinations that derive its root's bounds.
Entry = Branching | Certificate | Combination


def proof_of(entries: Iterable[Entry], **about_the_whole: Any) -> Proof:
    steps, leaves, combinations = list[Branching](), list[Certificate](), list[Combination]()
    listed = defaultdict(list)
    for entry in entries:
        if isinstance(entry, Combination):
            combinations.append(entry)
            continue
        held = entry.shared if isinstance(entry, Branching) else entry
        if isinstance(entry, Certificate):
            for name, array in entry.arrays.items():
                listed[name].append(array)
            entry = Branching(entry.rule, combination=entry.refutation)
        steps.append(entry)
        leaves += [held] if held is not None and held.rule == Rule.LEAF else []
        combinations += [entry.combination] if entry.combination else []

    arrays: Arrays = {name: np.concatenate(parts) for name, parts in listed.items()}
    if any(len(leaf.squares) for leaf in leaves):
        arrays["square_counts"] = _lengths(leaf.squares for leaf in leaves)
        arrays["squares"] = _joined(leaf.squares.ravel() for leaf in leaves)
    if any(len(leaf.products) for leaf in leaves):
        arrays["product_counts"] = _lengths(leaf.products for leaf in leaves)
        arrays["products"] = np.vstack([leaf.products for leaf in leaves]).astype(np.int32)
        arrays["product_weights"] = _joined(leaf.product_weights for leaf in leaves)
    if any(len(leaf.equalities) for leaf in leaves):
        arrays["equality_counts"] = _lengths(leaf.equalities for leaf in leaves)
        arrays["equalities"] = _joined(leaf.equalities for leaf in leaves).astype(np.int32)
    if combinations:
        arrays["lengths"] = np.array([step.length for step in steps if step.rule in NARROWINGS])
        arrays["combination_counts"] = _lengths(rows for rows, _ in combinations)
        arrays["combination_rows"] = _joined(rows for rows, _ in combinations).astype(np.int32)
        arrays["combination_weights"] = _joined(weights for _, weights in combinations)
    directions = [np.atleast_2d(step.direction) for step in steps if step.direction is not None]
    return Proof(
        rules=np.array([step.rule for step in steps], np.int8),
        variables=np.array([step.variable for step in steps], np.int32),
        directions=_stacked(directions, float),
        diagonals=_joined(leaf.diagonal for leaf in leaves),
        cut_counts=_lengths(leaf.cuts for leaf in leaves),
        cuts=_stacked([leaf.cuts for leaf in leaves], np.int16),
        multipliers=_joined(leaf.multipliers for leaf in leaves),
        **arrays,
        **about_the_whole,
    )


def _stacked(tables: list[Any], dtype: type) -> Any:
    """Narrow ones are padded with zeros."""
    ends = _lengths(tables).cumsum()
    width = max((table.shape[1] for table in tables), default=3)
    stacked: Any = np.zeros((ends[-1] if tables else 0, width), dtype)
    for table, end in zip(tables, ends, strict=True):
        stacked[end - len(table) : end, : table.shape[1]] = table
    return stacked


def _lengths(arrays: Iterable[Any]) -> Any:
    return np.array(list(map(len, arrays)), np.int32)


def _joined(arrays: Iterable[Any]) -> Any:
    return np.concatenate(list(arrays) or [np.zeros(0)])
