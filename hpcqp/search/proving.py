"""A search's tree as the flat arrays of a proof."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from hpcqp.model.problem import QP, row_count
from hpcqp.model.proof_record import NARROWINGS, Proof, Rule
from hpcqp.search.box import Branching
from hpcqp.search.frame import Frame
from hpcqp.search.tree import Tree


def proof_of(tree: Tree, problem: QP, frame: Frame) -> Proof:
    nodes = list(tree.in_preorder())
    held = (node.shared if isinstance(node, Branching) else node for node in nodes)
    leaves = [each for each in held if each is not None and each.rule == Rule.LEAF]
    steps = [
        node if isinstance(node, Branching) else Branching(node.rule, combination=node.refutation)
        for node in nodes
    ]
    counts = _lengths(leaf.cuts for leaf in leaves)
    width = max((leaf.cuts.shape[1] for leaf in leaves), default=3)
    cuts = np.zeros((counts.sum(), width), np.int16)
    for leaf, end in zip(leaves, counts.cumsum(), strict=True):
        cuts[end - len(leaf.cuts) : end, : leaf.cuts.shape[1]] = leaf.cuts
    directions = [step.direction for step in steps if step.direction is not None]
    proof = Proof(
        rules=np.array([step.rule for step in steps], np.int8),
        variables=np.array([step.variable for step in steps], np.int32),
        directions=np.vstack([np.zeros((0, problem.n)), *directions]),
        diagonals=_joined(leaf.diagonal for leaf in leaves),
        cut_counts=counts,
        cuts=cuts,
        multipliers=_joined(leaf.multipliers for leaf in leaves),
    )
    if any(len(leaf.squares) for leaf in leaves):
        counts, squares = (
            _lengths(leaf.squares for leaf in leaves),
            _joined(leaf.squares.ravel() for leaf in leaves),
        )
        proof = replace(proof, square_counts=counts, squares=squares)
    if not row_count(problem):
        return proof
    combinations = [*frame.derivations, *(step.combination for step in steps if step.combination)]
    return replace(
        proof,
        root=np.stack([frame.lower, frame.upper]) if frame.derivations else proof.root,
        lengths=np.array([step.length for step in steps if step.rule in NARROWINGS]),
        combination_counts=_lengths(rows for rows, _ in combinations),
        combination_rows=_joined(rows for rows, _ in combinations).astype(np.int32),
        combination_weights=_joined(weights for _, weights in combinations),
        product_counts=_lengths(leaf.products for leaf in leaves),
        products=np.vstack([proof.products, *(leaf.products for leaf in leaves)]),
        product_weights=_joined(leaf.product_weights for leaf in leaves),
        equality_counts=_lengths(leaf.equalities for leaf in leaves),
        equalities=_joined(leaf.equalities for leaf in leaves).astype(np.int32),
    )


def _lengths(arrays: Iterable[Any]) -> Any:
    return np.array(list(map(len, arrays)), np.int32)


def _joined(arrays: Iterable[Any]) -> Any:
    return np.concatenate(list(arrays) or [np.zeros(0)])
