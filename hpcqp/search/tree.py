"""Every region that the search has made, with the certificates that become its proof."""

import math
from dataclasses import dataclass

import numpy as np

from hpcqp.proof.record import Proof, Rule
from hpcqp.relaxations.interface import Certificate
from hpcqp.search.box import Branching


@dataclass(slots=True, eq=False)
class TreeNode:
    parent: int  # -1 at the root
    branching: Branching | None = None
    children: range = range(0)
    certificate: Certificate | None = None  # dropped once the children prove as much
    proved: float = -math.inf  # by this node's certificate or by its children, not by ancestors


class Tree:
    """Nodes are numbered in the order of their making; the root is 0."""

    def __init__(self, nodes: list[TreeNode] | None = None) -> None:
        self.nodes = nodes or [TreeNode(parent=-1)]

    @property
    def bound(self) -> float:
        """What the whole tree proves: it covers open, in-flight and closed nodes alike."""
        return self.nodes[0].proved

    def divide(self, node: int, branching: Branching, child_count: int) -> range:
        children = range(len(self.nodes), len(self.nodes) + child_count)
        self.nodes[node].branching, self.nodes[node].children = branching, children
        self.nodes.extend(TreeNode(parent=node) for _ in children)
        return children

    def certify(self, node: int, certificate: Certificate) -> None:
        """Record a bound on an undivided node, and pass on what follows for its ancestors."""
        entry = self.nodes[node]
        if not certificate.bound > entry.proved:
            return
        entry.certificate, entry.proved = certificate, certificate.bound
        while entry.parent >= 0:
            entry = self.nodes[entry.parent]
            by_children = min(self.nodes[child].proved for child in entry.children)
            if by_children <= entry.proved:
                return
            entry.certificate, entry.proved = None, by_children

    def nearest_certificate(self, node: int) -> Certificate:
        """The node's own, or that of the closest ancestor that has one."""
        while (certificate := self.nodes[node].certificate) is None:
            node = self.nodes[node].parent
        return certificate

    def proof(self, n: int) -> Proof:
        """The top of the tree, down to the first certificate on each path."""
        branchings: list[Branching] = []
        leaves: list[Certificate] = []
        stack = [0]
        while stack:
            entry = self.nodes[stack.pop()]
            if entry.certificate is not None:
                branchings.append(Branching(Rule.LEAF))
                leaves.append(entry.certificate)
            else:
                assert entry.branching is not None, "a region has no certificate"
                branchings.append(entry.branching)
                stack.extend(reversed(entry.children))

        counts = np.array([len(leaf.cuts) for leaf in leaves], np.int32)
        cuts = np.zeros((counts.sum(), max(leaf.cuts.shape[1] for leaf in leaves)), np.int16)
        for leaf, end in zip(leaves, counts.cumsum(), strict=True):
            cuts[end - len(leaf.cuts) : end, : leaf.cuts.shape[1]] = leaf.cuts
        directions = [step.direction for step in branchings if step.direction is not None]
        return Proof(
            rules=np.array([step.rule for step in branchings], np.int8),
            variables=np.array([step.variable for step in branchings], np.int32),
            directions=np.vstack([np.zeros((0, n)), *directions]),
            diagonals=np.concatenate([leaf.diagonal for leaf in leaves]),
            cut_counts=counts,
            cuts=cuts,
            multipliers=np.concatenate([leaf.multipliers for leaf in leaves]),
        )
