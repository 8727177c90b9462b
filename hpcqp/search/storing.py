"""Moving closed subtrees out of memory."""

from collections.abc import Iterable
from typing import Any, Protocol

import numpy as np

from hpcqp.model.proof_blocks import packed
from hpcqp.model.proof_record import Rule
from hpcqp.relaxations.certificate import plain_certificate
from hpcqp.relaxations.interface import Certificate
from hpcqp.search.proving import proof_of
from hpcqp.search.tree import NodePath, Tree

_FEWEST_NODES, _FEWEST_BYTES = 16, 1000  # with less of both, a block of its own is not worth it


class Spool(Protocol):
    """Where the ranks of one search put blocks. Each rank appends to a piece of its own."""

    lengths: dict[int, int]  # of the pieces that are known to be on disk

    @property
    def address(self) -> str | None:
        """By which another rank finds it; None if it cannot be made."""

    def put(self, block: bytes) -> tuple[int, int] | None:
        """The piece and the place; None if it could not be written."""

    def sync(self) -> None:
        """Bring this rank's piece into `lengths`."""

    def contents(self) -> dict[str, Any]:
        """A proof's `blocks` and `block_pieces`."""


def store_closed(tree: Tree, open_paths: Iterable[NodePath], spool: Spool | None) -> None:
    """Without a spool no proof is wanted, and they are forgotten."""
    for top in tree.closed_tops(open_paths):
        bound = tree.nodes[top].proved
        if spool is None:
            tree.collapse(top, plain_certificate(Rule.LEAF, bound))
            continue
        entries = list(tree.in_preorder(top))
        size = sum(entry.size for entry in entries if isinstance(entry, Certificate))
        if len(entries) < _FEWEST_NODES and size < _FEWEST_BYTES:
            continue
        proof = proof_of(entries)
        if (place := spool.put(packed(proof))) is None:
            return
        nodes = len(entries) - len(proof.block_places) + proof.block_places[:, 2].sum()
        places = np.array([[*place, nodes]], np.int64)
        tree.collapse(top, plain_certificate(Rule.BLOCK, bound, block_places=places))
