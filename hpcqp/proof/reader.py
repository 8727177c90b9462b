"""Dealing a proof's arrays out to its nodes. It holds only the blocks on the way to the node."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hpcqp.model.proof_blocks import PREFIX, unpacked
from hpcqp.model.proof_record import ARRAYS, Proof, Rule
from hpcqp.proof.rejection import Rejection, finite_numbers, require, whole_numbers

_REALS = (
    *("directions", "diagonals", "multipliers", "squares", "lengths"),
    *("combination_weights", "product_weights"),
)
_WIDE = ("directions", "cuts", "products", "block_places")
_ABOUT_THE_WHOLE = (
    *("root", "parts", "graph_exponent", "graph_ends", "graph_weights", "reductions"),
    *("blocks", "block_pieces"),
)
_DEALT = tuple(name for name in ARRAYS if name not in _ABOUT_THE_WHOLE)
_READ_AHEAD = 2**16  # rows of an array that is still in its file
_SHARES_A_RANK = 64


@dataclass(frozen=True)
class Turns:
    """Several ranks check one proof. Each walks the top, and takes its turn at the rest."""

    rank: int = 0
    ranks: int = 1
    progressed: Callable[[float], None] = lambda _share: None


class _Arrays:
    """Those of the proof itself, or of a block. Each is used up from its start."""

    def __init__(self, proof: Proof, is_mine: bool) -> None:
        self.is_mine, self.open_nodes = is_mine, 1
        self._arrays = {name: getattr(proof, name) for name in _DEALT}
        self._used = dict.fromkeys(_DEALT, 0)
        self._read = {name: (0, self._checked(name, 0, _READ_AHEAD)) for name in _DEALT}
        self.nodes = self.left("rules") - self.left("block_places")
        self.nodes += sum(map(int, self._checked("block_places", 0, None)[:, 2:3].ravel()))

    def left(self, name: str) -> int:
        array = self._arrays[name]
        return (len(array) if array.size else 0) - self._used[name]

    def take(self, name: str, count: int) -> Any:
        require(0 <= count <= self.left(name), f"{name} is too short")
        start, (read_from, read) = self._used[name], self._read[name]
        if start + count > read_from + len(read):
            read_from, read = start, self._checked(name, start, start + max(count, _READ_AHEAD))
            self._read[name] = read_from, read
        self._used[name] += count
        taken = read[start - read_from : start - read_from + count]
        return taken.astype(float if name in _REALS else np.int64)

    def has_any(self, name: str) -> bool:
        return bool(self._arrays[name].size)

    def require_used_up(self) -> None:
        for name in _DEALT:
            require(not self.left(name), f"{name} has entries that belong to no node")

    def _checked(self, name: str, start: int, end: int | None) -> Any:
        array = self._arrays[name]
        rows = array[start:end] if getattr(array, "shape", ()) else array
        return (finite_numbers if name in _REALS else whole_numbers)(
            name, rows, 1 + (name in _WIDE)
        )


class Reader:
    """Call `begin_tree`, and then for each node `step`, `take` for its data, and `branch`."""

    def __init__(self, proof: Proof, turns: Turns | None = None) -> None:
        self._proof, self._turns = proof, turns or Turns()
        self._stack = [_Arrays(proof, is_mine=self._turns.ranks == 1)]
        self._total, self._turn = self._stack[0].nodes, 0
        self.node = -1  # the number of the last one read
        pieces = whole_numbers("block_pieces", proof.block_pieces, 2)
        require(not pieces.size or pieces.shape[1] == 2, "block_pieces needs two columns")
        self._piece_starts = dict(pieces.tolist())

    def begin_tree(self) -> None:
        self._stack[0].open_nodes = 1

    def step(self) -> tuple[int, int]:
        """The next rule and its variable. BLOCK is a subtree that another rank checks."""
        while True:
            arrays = self._stack[-1]
            is_whole = arrays.left("rules")
            require(is_whole, "the leaves do not cover the box: a leaf or a subtree is missing")
            rule, variable = self.one("rules"), self.one("variables")
            if rule != Rule.BLOCK:
                self.node += 1
                self._turns.progressed(self.node / max(self._total, 1))
                return rule, variable
            place = self.take("block_places", 1)[0].tolist()
            require(len(place) == 3 and place[2] > 0, "a block needs a piece, a place and a size")
            is_small = place[2] * self._turns.ranks * _SHARES_A_RANK <= self._total
            if is_small and not self.is_my_turn():
                self.node += place[2]
                return rule, -1
            block = _Arrays(self._block(*place[:2]), arrays.is_mine or is_small)
            # So the sizes fall along every chain of blocks, and none can hold itself.
            has_own = block.left("rules") > block.left("block_places")
            require(has_own and block.nodes == place[2], "a block has another size than stated")
            self._stack.append(block)

    def branch(self, children: int) -> None:
        """Of the node just read. A block must be one whole subtree, as other ranks assume."""
        self._stack[-1].open_nodes += children - 1
        while len(self._stack) > 1 and not self._stack[-1].open_nodes:
            self._stack.pop().require_used_up()
            self._stack[-1].open_nodes -= 1

    def finish(self) -> None:
        is_over = not self._stack[0].left("rules")
        require(is_over, f"the tree is complete before node {self.node + 1}")
        self._stack[0].require_used_up()

    def is_my_turn(self) -> bool:
        """For a leaf or a subtree. Every rank counts the same ones outside the subtrees dealt."""
        if self._stack[-1].is_mine:
            return True
        self._turn += 1
        return self._turn % self._turns.ranks == self._turns.rank

    def take(self, name: str, count: int) -> Any:
        return self._stack[-1].take(name, count)

    def one(self, name: str) -> Any:
        return self.take(name, 1).item()

    def count(self, name: str) -> int:
        """From an array of counts that may be left empty if they are all 0."""
        return self.one(name) if self._stack[-1].has_any(name) else 0

    def _block(self, piece: int, place: int) -> Proof:
        require(piece in self._piece_starts, "a block is in no piece of the proof")
        blocks, start = self._proof.blocks, self._piece_starts[piece] + place
        require(getattr(blocks, "dtype", None) == np.uint8, "blocks must hold bytes")
        require(len(blocks.shape) == 1, "blocks must be 1-D")
        require(0 <= start <= len(blocks) - PREFIX.size, "a block is outside the proof")
        length, checksum = PREFIX.unpack(bytes(blocks[start : (start := start + PREFIX.size)]))
        content = bytes(blocks[start : start + length])
        require(zlib.crc32(content) == checksum, "a block is damaged: its checksum differs")
        try:
            return unpacked(content)
        except ValueError as error:
            raise Rejection(f"a block is damaged: {error}") from None
