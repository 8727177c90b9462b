"""The regions of a subtree, with the certificates that become its piece of the proof."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from hpcqp.relaxations.interface import Certificate
from hpcqp.search.box import Branching

# A node's name on every rank: which child is taken at each step from the root, a byte a step.
NodePath = bytes
ROOT: NodePath = b""
MOST_CHILDREN = 256


def child_paths(path: NodePath, count: int) -> list[NodePath]:
    return [path + bytes([position]) for position in range(count)]


@dataclass(slots=True, eq=False)
class TreeNode:
    branching: Branching | None = None
    child_count: int = 0
    certificate: Certificate | None = None  # dropped once the children prove as much
    proved: float = -math.inf  # by this node's certificate or by its children, not by ancestors


class Tree:
    """In `nodes` a parent comes before its children, and they come together and in order."""

    def __init__(self, top: NodePath = ROOT, nodes: dict[NodePath, TreeNode] | None = None) -> None:
        self.top, self.nodes = top, nodes or {top: TreeNode()}

    @property
    def bound(self) -> float:
        """What the whole tree proves: it covers open, in-flight and closed nodes alike."""
        return self.nodes[self.top].proved

    def children(self, path: NodePath) -> list[NodePath]:
        return child_paths(path, self.nodes[path].child_count)

    def divide(self, path: NodePath, branching: Branching, child_count: int) -> list[NodePath]:
        self.nodes[path].branching, self.nodes[path].child_count = branching, child_count
        children = self.children(path)
        self.nodes.update((child, TreeNode()) for child in children)
        return children

    def certify(self, path: NodePath, certificate: Certificate) -> None:
        """Record a bound on an undivided node."""
        self._raise(path, certificate.bound, certificate)

    def graft(self, piece: "Tree") -> None:
        """Put a tree that was grown elsewhere in the place of the undivided node at its top."""
        own, grown = self.nodes[piece.top], piece.nodes[piece.top]
        own.branching, own.child_count = grown.branching, grown.child_count
        self.nodes.update(piece.nodes | {piece.top: own})
        self._raise(piece.top, grown.proved, grown.certificate)

    def nearest_certificate(self, path: NodePath) -> Certificate | None:
        """The node's own, or that of the closest ancestor that has one."""
        held = (self.nodes[each].certificate for each in (path, *self._ancestors(path)))
        return next((certificate for certificate in held if certificate is not None), None)

    def _raise(self, path: NodePath, bound: float, certificate: Certificate | None) -> None:
        """Improve a node's bound, and pass on what follows for its ancestors."""
        if not bound > self.nodes[path].proved:
            return
        self.nodes[path].certificate, self.nodes[path].proved = certificate, bound
        for ancestor in self._ancestors(path):
            entry = self.nodes[ancestor]
            by_children = min(self.nodes[child].proved for child in self.children(ancestor))
            if by_children <= entry.proved:
                return
            entry.certificate, entry.proved = None, by_children

    def _ancestors(self, path: NodePath) -> Iterator[NodePath]:
        return (path[:length] for length in range(len(path) - 1, len(self.top) - 1, -1))

    def in_preorder(self, top: NodePath | None = None) -> Iterator[Branching | Certificate]:
        """Down to the first certificate on each path."""
        stack = [self.top if top is None else top]
        while stack:
            entry = self.nodes[path := stack.pop()]
            if entry.certificate is not None:
                yield entry.certificate
            else:
                assert entry.branching is not None, "a region has no certificate"
                yield entry.branching
                stack.extend(reversed(self.children(path)))

    def closed_tops(self, open_paths: Iterable[NodePath]) -> list[NodePath]:
        """Those of the largest subtrees that prove something and hold no open node."""
        alive: set[NodePath] = set()
        for path in open_paths:
            while path not in alive and len(path) >= len(self.top):
                alive.add(path)
                path = path[:-1]
        tops = [child for path in alive for child in self.children(path)] if alive else [self.top]
        return sorted(
            top for top in tops if top not in alive and self.nodes[top].proved > -math.inf
        )

    def collapse(self, top: NodePath, certificate: Certificate) -> None:
        """Let one certificate stand for a whole subtree."""
        below = self.children(top)
        while below:
            path = below.pop()
            below += child_paths(path, self.nodes.pop(path).child_count)
        self.nodes[top] = TreeNode(certificate=certificate, proved=self.nodes[top].proved)
