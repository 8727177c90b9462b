"""Whether a point meets the rows as a result's must, and moving it there from nearby."""

import numpy as np

from hpcqp.model.rows import (
    ROUNDING_TOLERANCE,
    TOLERANCE,
    largest_violation,
    tolerance_units,
    whole_rows,
)
from hpcqp.search.double_double import residuals
from hpcqp.search.objective import Objective
from hpcqp.support.arrays import Flags, Floats

_REFINEMENTS = 4


class Feasibility:
    def __init__(self, objective: Objective, binary: Flags) -> None:
        domain, self._objective, self._binary = objective.domain, objective, binary
        rows = domain.binding
        self._A, self._b, self._is_equality = (
            domain.A[rows],
            domain.b[rows],
            domain.is_equality[rows],
        )
        self._units = tolerance_units(self._A, binary)
        self._is_strict = whole_rows(self._A, self._b, binary) | (self._units == 0)

    def settled(self, x: Floats) -> Floats | None:
        """x, corrected for what rounding did to it, or None if that does not make it feasible."""
        lower, upper = self._objective.lower, self._objective.upper
        x = np.clip(np.where(self._objective.domain.discrete, np.rint(x), x), lower, upper)
        best, least = x, self._shares(x).max(initial=0)
        for attempt in range(_REFINEMENTS):
            inside = (x > lower) & (x < upper) if attempt < 2 else lower < upper
            moving = np.flatnonzero(inside & ~self._binary & ~self._objective.domain.free)
            if least < 1e-6 or not len(moving):
                break
            slacks = self._slacks(x)
            held = (self._is_equality | (slacks < self._tolerances(x))) & ~self._is_strict
            spans, units = (upper - lower)[moving], self._units[held]
            system = self._A[np.ix_(held, moving)] * spans / units[:, None]
            wanted = np.where(self._is_equality, slacks, np.minimum(slacks, 0))[held] / units
            x = x.copy()
            x[moving] += spans * np.linalg.lstsq(system, wanted, rcond=1e-13)[0]
            x = np.clip(x, lower, upper)
            if (share := self._shares(x).max(initial=0)) < least:
                best, least = x, share
        strict = self._is_strict
        inequalities = int((strict & ~self._is_equality).sum())
        is_plain = np.abs(self._A[strict]).sum() < 2.0**100  # then double-double is exact
        if least > 1 or (
            not is_plain and largest_violation(self._A[strict], self._b[strict], inequalities, best)
        ):
            return None
        return best

    def _slacks(self, x: Floats) -> Floats:
        return residuals(self._A, self._b, np.stack([x, np.zeros(len(x))]))

    def _tolerances(self, x: Floats) -> Floats:
        """A little inside those of the checker."""
        by_size = ROUNDING_TOLERANCE * np.abs(self._A) @ np.abs(x)
        return 0.99 * np.maximum(TOLERANCE * self._units, by_size)

    def _shares(self, x: Floats) -> Floats:
        """Each row's violation over its tolerance."""
        slacks = self._slacks(x)
        excess = np.where(self._is_equality, np.abs(slacks), np.maximum(-slacks, 0))
        shares = np.where(excess > 0, np.inf, 0.0)
        return np.divide(excess, self._tolerances(x), shares, where=~self._is_strict)
