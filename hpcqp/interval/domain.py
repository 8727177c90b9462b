"""The box to search. Its ends are exact, and need not be doubles."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from hpcqp.interval.arithmetic import Interval, round_down, round_up
from hpcqp.support.arrays import Flags, Floats

Range = tuple[Fraction, Fraction]


class Domain:
    """`outer` is the box rounded outwards and `inner` inwards: each true end lies between."""

    def __init__(self, ranges: Sequence[Range], binary: Flags) -> None:
        self.ranges = tuple(ranges)
        self.binary = binary
        self.outer = Interval(
            np.array([round_down(low) for low, _ in ranges]),
            np.array([round_up(high) for _, high in ranges]),
        )
        self.inner = Interval(
            np.array([round_up(low) for low, _ in ranges]),
            np.array([round_down(high) for _, high in ranges]),
        )
        width = self.outer.upper - self.outer.lower
        # The unit in which edges along different variables are compared.
        self.scale = np.where(width > 0, width, 1.0)

    def feasible_point(self, x: Floats) -> list[Fraction]:
        """The feasible point nearest to x, in doubles wherever a range holds one."""
        inside = np.clip(np.where(self.binary, np.round(x), x), *self.inner).tolist()
        return [
            min(max(Fraction(value), low), high)
            for value, (low, high) in zip(inside, self.ranges, strict=True)
        ]
