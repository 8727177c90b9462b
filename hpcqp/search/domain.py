"""The feasible set, and which of the box's rules hold for which variable.

Fixing by monotonicity, symmetry, end-point branching, directions and zooms all move a variable on
its own. They hold only where no row is in the way.
"""

from fractions import Fraction

import numpy as np

from hpcqp.model.problem import QP, stacked_rows
from hpcqp.search.frame import Frame
from hpcqp.support.arrays import Flags, Floats


class Domain:
    """Rows are numbered as in a proof: inequalities first."""

    def __init__(self, problem: QP, frame: Frame, concave: Flags) -> None:
        self.A, self.b = stacked_rows(problem)
        self.is_equality = np.arange(len(self.b)) >= len(problem.b_ub)
        lower, upper, both_ways = frame.lower, frame.upper, self.is_equality
        binding = _can_exceed(self.A, self.b, lower, upper)
        binding[both_ways] |= _can_exceed(-self.A[both_ways], -self.b[both_ways], lower, upper)
        self.binding = np.flatnonzero(binding)  # the others hold throughout the root box

        A, both_ways = self.A[binding], both_ways[binding, None]
        self.may_fall: Flags = np.logical_not(((A < 0) | (both_ways & (A > 0))).any(axis=0))
        self.may_rise: Flags = np.logical_not(((A > 0) | (both_ways & (A < 0))).any(axis=0))
        self.free = self.may_fall & self.may_rise
        self.discrete = problem.binary & ~self.free
        self.two_valued = problem.binary | (concave & self.free)  # at an end in some minimiser

    @property
    def is_box(self) -> bool:
        return not len(self.binding)


def _can_exceed(A: Floats, b: Floats, lower: Floats, upper: Floats) -> Flags:
    """Exactly, for the checker must agree."""
    corners = np.where(A > 0, upper, lower)
    terms = A * corners
    excess, size = terms.sum(axis=1) - b, np.abs(terms).sum(axis=1) + np.abs(b)
    can_exceed = excess > 0
    for r in np.flatnonzero(np.abs(excess) <= 1e-10 * size + 1e-200):
        used = np.flatnonzero((A[r] != 0) & (corners[r] != 0))
        can_exceed[r] = sum(Fraction(A[r, j]) * Fraction(corners[r, j]) for j in used) > b[r]
    return can_exceed
