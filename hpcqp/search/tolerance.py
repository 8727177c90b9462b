"""When a bound is good enough: the gap to reach, and the spacing of integer objectives."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from hpcqp.model.gaps import Gaps
from hpcqp.relaxations.certificate import ROUNDOFF, rounded_down
from hpcqp.search.objective import MOST_EXACT_VARIABLES, Incumbent, Objective

GRID = 64  # data that are multiples of 1/64 count as integers
_EXACT_BELOW = 2.0**45


@dataclass(frozen=True)
class Lattice:
    """The optimum is origin + k step for some integer k."""

    origin: Fraction
    step: Fraction

    def at_or_above(self, value: float | Fraction) -> Fraction:
        return self.origin + self.step * math.ceil((Fraction(value) - self.origin) / self.step)


class Tolerance:
    """Values are the search's own: minimised, and less the frame's offset."""

    def __init__(self, objective: Objective, gaps: Gaps, *, uses_lattice: bool) -> None:
        self._objective, self._gaps, self.rule = objective, gaps, gaps.rule
        self._lattice = _vertex_lattice(objective) if uses_lattice else None

    def cutoff(self, incumbent: float) -> float:
        """The least bound that closes a node."""
        if math.isinf(incumbent):
            return incumbent
        stated = self._objective.in_users_terms(incumbent)
        gap = min(self._gaps.aim(stated), self._gaps.promise(stated) - self._doubt(incumbent))
        # A hair inside, so that the gap is met however a reader rounds it.
        target = math.nextafter(incumbent - max(gap, 0.0) * (1 - 1e-9), incumbent)
        if self._lattice is None:
            return target
        step = self._lattice.step
        best = self._lattice.at_or_above(Fraction(incumbent) - step / 2)
        below = min(self._lattice.at_or_above(target), best) - step
        return min(target, math.nextafter(float(below), math.inf))

    def is_met(self, incumbent: Incumbent, bound: float) -> bool:
        """Whether the status may be `optimal`. The exact value at the point must pass too."""
        objective, value = self._objective, incumbent.value
        stated = objective.in_users_terms(value)
        promise = self._gaps.promise(stated)
        if abs(stated - self.stated_bound(bound, value)) > promise:
            return False
        if math.isinf(bound):  # only the tolerance on rows makes the point feasible
            return True
        least, lattice = Fraction(bound), self._lattice
        if lattice is not None:
            least = lattice.at_or_above(bound)
            if self.rule == "exact":  # no other value may be possible
                promise = min(promise, float(lattice.step) / 2)
        gap = Fraction(value) - least + Fraction(self._doubt(value))
        if gap > promise:
            gap = objective.exact.value(incumbent.x) - least + Fraction(2 * objective.uncertainty)
        return gap <= Fraction(promise) + (Fraction(math.ulp(stated)) / 2 if lattice is None else 0)

    def stated_bound(self, bound: float, incumbent: float) -> float:
        """In the user's terms: raised to a value that the optimum can have, and rounded outward."""
        objective = self._objective
        if math.isfinite(bound):
            bound = rounded_down(self.proved(bound))
        return objective.sign * min(bound, incumbent + objective.frame.offset) + 0.0

    def proved(self, bound: float) -> Fraction:
        """On the minimised objective, without the offset."""
        exact = Fraction(bound) if self._lattice is None else self._lattice.at_or_above(bound)
        return exact + (
            Fraction(self._objective.frame.offset) - Fraction(self._objective.uncertainty)
        )

    def _value_error(self, value: float) -> float:
        return 4 * ROUNDOFF * abs(value) + self._objective.error

    def _doubt(self, value: float) -> float:
        """What rounding can add to the gap on its way to the user and the checker."""
        objective = self._objective
        restated = 4 * ROUNDOFF * abs(objective.frame.offset)
        return self._value_error(value) + restated + 2 * objective.uncertainty


def _vertex_lattice(objective: Objective) -> Lattice | None:
    """If a vertex is optimal, and the data are whole numbers or nearly."""
    lower, spans, root = objective.lower, objective.spans, objective.root
    if not objective.two_valued[spans > 0].all():
        return None
    Q, c = GRID * objective.Q, GRID * objective.c
    if any((part != np.rint(part)).any() for part in (Q, c, lower, objective.upper)):
        return None
    reach = 1 + np.abs(lower) + np.abs(objective.upper)
    size = reach @ np.abs(Q) @ reach + np.abs(c).sum(axis=0) @ reach
    if size > _EXACT_BELOW or len(objective.Q_layers) > 1:
        if len(lower) > 4 * MOST_EXACT_VARIABLES:
            return None
        origin, step, _ = objective.exact.on_vertices(root.low, root.high, np.flatnonzero(spans))
    else:
        # Twice the coefficients of f(lower + spans t) as a polynomial in binary t.
        linear = 2 * spans * (Q @ lower + c.sum(axis=0)) + Q.diagonal() * spans**2
        bilinear = 2 * np.triu(Q, 1) * np.outer(spans, spans)
        step = Fraction(int(np.gcd.reduce(np.append(linear, bilinear).astype(np.int64))), 2 * GRID)
        at_lower = Fraction(int(lower @ Q @ lower + 2 * c.sum(axis=0) @ lower), 2 * GRID)
        origin = at_lower + objective.constant
    return Lattice(origin, step) if step else None
