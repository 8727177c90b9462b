"""The boxes of the tree, and the ways to divide one."""

from dataclasses import dataclass

import numpy as np

from hpcqp.model.proof_record import Combination, Rule
from hpcqp.relaxations.interface import Certificate
from hpcqp.support.arrays import Flags, Floats

NARROWEST = 2.0**-50  # midpoints stay exact down to this width
TICK = NARROWEST / 2  # the unit of a zoom's lengths


@dataclass(frozen=True, eq=False)
class Branching:
    rule: Rule
    variable: int = -1
    direction: Floats | None = None  # its row, or rows, of the proof's directions
    length: float = 0.0  # that a narrowing keeps
    combination: Combination | None = None  # that justifies a narrowing
    shared: Certificate | None = None  # the multipliers of a SHARE


@dataclass(frozen=True, eq=False)
class Box:
    """Each variable's interval, as exact fractions of the way from its lower to its upper bound."""

    low: Floats
    high: Floats

    @property
    def widths(self) -> Floats:
        return self.high - self.low

    @property
    def can_be_halved(self) -> Flags:
        return (self.widths > 0) & (self.widths % (2 * NARROWEST) == 0)

    def children(self, branching: Branching) -> list["Box"]:
        """In the order that the rule prescribes."""
        if branching.rule == Rule.SHARE:
            return [self]
        if branching.rule == Rule.ZOOM and branching.direction is not None:
            weights, _, shift, half = branching.direction
            centre = (self.low + self.high) / 2 + shift * TICK
            half = np.where(weights > 0, half * TICK, self.widths / 2)
            return [Box(centre - half, centre + half)]
        if branching.direction is not None:
            moved = np.flatnonzero(branching.direction).tolist()
            return [box for i in moved for box in self.children(Branching(Rule.ENDPOINTS, i))]
        i = branching.variable
        low, high = self.low[i], self.high[i]
        middle = (low + high) / 2
        intervals = {
            Rule.BISECT: [(low, middle), (middle, high)],
            Rule.ENDPOINTS: [(low, low), (high, high)],
            Rule.AT_LOWER: [(low, low)],
            Rule.AT_UPPER: [(high, high)],
            Rule.MIRROR: [(high, high)],
            Rule.RAISE_LOWER: [(high - branching.length, high)],
            Rule.LOWER_UPPER: [(low, low + branching.length)],
        }
        return [self._narrowed(i, *interval) for interval in intervals[branching.rule]]

    def _narrowed(self, i: int, low: float, high: float) -> "Box":
        box = Box(self.low.copy(), self.high.copy())
        box.low[i], box.high[i] = low, high
        return box
