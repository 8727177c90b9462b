"""The open boxes, in arrays whose rows are reused so that a step never copies them all."""

from typing import NamedTuple

import numpy as np

from hpcqp.support.arrays import Flags, Floats, Integers

# In place of an edge to split:
BOUND_AGAIN = -1  # the box has shrunk, or has a new anchor, since it was bounded
TOO_NARROW = -2  # doubles cannot divide it


class Boxes(NamedTuple):
    """One row a box."""

    lower: Floats
    upper: Floats
    bound: Floats
    edge: Integers  # the variable to split next
    only_ends: Flags  # whether minimisers can lie only at the two ends of that edge

    def rows(self, chosen: Integers | Flags) -> "Boxes":
        return Boxes._make(column[chosen] for column in self)


class Pool:
    """A row of `stored` is free if its bound is above the best value known."""

    def __init__(self, first: Boxes) -> None:
        self.stored = first

    def open_rows(self, objective: float) -> Integers:
        return np.flatnonzero(self.stored.bound <= objective)

    @property
    def row_bytes(self) -> int:
        return sum(column[:1].nbytes for column in self.stored)

    def take(self, rows: Integers) -> Boxes:
        taken = self.stored.rows(rows)
        self.stored.bound[rows] = np.inf
        return taken

    def put(self, boxes: Boxes, objective: float) -> None:
        count, size = len(boxes.bound), len(self.stored.bound)
        free = np.flatnonzero(self.stored.bound > objective)
        if len(free) < count:
            larger = size + max(count, size // 2)
            self.stored = Boxes._make(np.resize(c, (larger, *c.shape[1:])) for c in self.stored)
            self.stored.bound[size:] = np.inf
            free = np.append(free, np.arange(size, larger))
        for column, values in zip(self.stored, boxes, strict=True):
            column[free[:count]] = values
