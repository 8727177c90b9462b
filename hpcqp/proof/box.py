"""The box of a tree node, with the objective and its gradient at the centre, all exact."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from hpcqp.proof.exact import Exact, Objective, as_integers
from hpcqp.proof.freedom import Freedom, freedom
from hpcqp.proof.rows import Inequality, Rows
from hpcqp.support.arrays import Flags, Floats

MOST_BISECTIONS = 50  # of one variable, from the root to a leaf


@dataclass(frozen=True, eq=False)
class Box:
    """Holding no rounded number keeps a leaf's errors as small as the leaf, wherever it lies."""

    f: Objective
    rows: Rows
    freedom: Freedom
    gain: float  # the most by which forming a leaf's matrix can multiply an absolute error
    unit: int  # the denominator of lengths
    half_widths: Exact  # over unit; 0 where a variable is fixed
    gradient: Exact  # over f.denominator * unit
    twice_value: int  # over f.denominator * unit^2, without the constant
    slacks: Exact  # b - Ax, over rows.denominator * unit

    @classmethod
    def root(cls, f: Objective, rows: Rows, bounds: Floats, binary: Flags) -> "Box":
        ends, unit = as_integers(bounds, spare_bits=MOST_BISECTIONS + 1)
        centre, half_widths = (ends[1] + ends[0]) // 2, (ends[1] - ends[0]) // 2
        linear = f.c * unit
        gradient = linear + f.times(centre)
        slacks, twice_value = rows.slacks(centre, unit), centre.dot(gradient + linear)
        allowed = freedom(rows, slacks, half_widths, binary, f.concave)
        gain = (1 + np.abs(f.Q).max()) * (1 + (bounds[1] - bounds[0]).max())
        return cls(f, rows, allowed, gain, unit, half_widths, gradient, twice_value, slacks)

    @property
    def value_denominator(self) -> int:
        return 2 * self.f.denominator * self.unit**2

    @property
    def value(self) -> Fraction:
        """f at the centre."""
        return self.f.constant + Fraction(self.twice_value, self.value_denominator)

    def part(self, i: int, side: int, half_width: int) -> "Box":
        """Variable i narrowed to `half_width`, keeping its lower (-1) or upper (+1) end."""
        return self.moved(i, side * (self.half_widths[i] - half_width), half_width)

    def moved(self, i: int, step: int, half_width: int) -> "Box":
        """Variable i with its centre moved by `step`, and with a new half-width."""
        half_widths, gradient = self.half_widths.copy(), self.gradient.copy()
        half_widths[i] = half_width
        columns, entries = self.f.rows[i]
        gradient[columns] += entries * step
        twice_value = self.twice_value + step * (self.gradient[i] + gradient[i])
        slacks = self.slacks
        if len(touched := self.rows.columns[i]):
            slacks = slacks.copy()
            slacks[touched] -= self.rows.A[touched, i] * step
        same = self.f, self.rows, self.freedom, self.gain, self.unit
        return Box(*same, half_widths, gradient, twice_value, slacks)

    def greatest_slack(self, combination: Inequality) -> int:
        """Over the box, in the combination's own scale."""
        at_centre = combination.weights.dot(self.slacks[combination.rows])
        return at_centre + np.abs(combination.normal).dot(self.half_widths)

    def gradient_radius(self, i: int) -> int:
        """How far entry i of the gradient moves from its value at the centre."""
        columns, entries = self.f.rows[i]
        return sum(np.abs(entries) * self.half_widths[columns])
