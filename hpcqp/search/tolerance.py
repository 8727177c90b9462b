"""When a bound is good enough: the requested gap, and the spacing of integer objectives."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from hpcqp.model.options import Options
from hpcqp.search.objective import Objective

_GRID = 64  # data that are multiples of 1/64 count as integers
_EXACT_BELOW = 2.0**45


@dataclass(frozen=True)
class Lattice:
    """The optimum is origin + k step for some integer k."""

    origin: Fraction
    step: Fraction

    def at_or_above(self, value: float) -> Fraction:
        return self.origin + self.step * math.ceil((Fraction(value) - self.origin) / self.step)


class Tolerance:
    def __init__(self, objective: Objective, options: Options) -> None:
        self._rel_gap, self._abs_gap = options.rel_gap, options.abs_gap
        self._lattice = None if options.textbook else _vertex_lattice(objective)

    def allowed_gap(self, incumbent: float) -> float:
        return max(self._abs_gap, self._rel_gap * abs(incumbent))

    def cutoff(self, incumbent: float) -> float:
        """The least bound that closes a node."""
        # A hair inside, so that the gap is met however a reader rounds it.
        target = math.nextafter(incumbent - self.allowed_gap(incumbent) * (1 - 1e-9), incumbent)
        if self._lattice is None:
            return target
        below = self._lattice.at_or_above(target) - self._lattice.step
        return min(target, math.nextafter(float(below), math.inf))

    def lifted(self, bound: float) -> float:
        """A bound raised to the next value that the optimum can have."""
        if self._lattice is None:
            return bound
        exact = self._lattice.at_or_above(bound)
        rounded = float(exact)
        return rounded if rounded <= exact else math.nextafter(rounded, -math.inf)


def _vertex_lattice(objective: Objective) -> Lattice | None:
    """If a vertex is optimal, and the data are such that floating point is exact below."""
    lower, spans = objective.lower, objective.spans
    if not objective.concave[spans > 0].all():
        return None
    Q, c = _GRID * objective.Q, _GRID * objective.c
    if any((part != np.rint(part)).any() for part in (Q, c, lower, objective.upper)):
        return None
    reach = 1 + np.abs(lower) + np.abs(objective.upper)
    if reach @ np.abs(Q) @ reach + np.abs(c).sum(axis=0) @ reach > _EXACT_BELOW:
        return None
    # Twice the coefficients of f(lower + spans t) as a polynomial in binary t.
    linear = 2 * spans * (Q @ lower + c.sum(axis=0)) + Q.diagonal() * spans**2
    bilinear = 2 * np.triu(Q, 1) * np.outer(spans, spans)
    step = int(np.gcd.reduce(np.append(linear, bilinear).astype(np.int64)))
    origin = Fraction(int(lower @ Q @ lower + 2 * c.sum(axis=0) @ lower), 2 * _GRID)
    if step == 0:
        return None
    return Lattice(origin + Fraction(objective.constant), Fraction(step, 2 * _GRID))
