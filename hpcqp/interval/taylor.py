"""Taylor forms of a polynomial on many boxes at once, with bounds on their rounding errors.

Far from the point about which a polynomial is written, its terms cancel and doubles lose
their digits. So it is also written, exactly, about a few anchors that the search adds where
rounding gets in the way, and each box starts from the nearest.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from hpcqp.interval.arithmetic import EPSILON, Interval, down, round_down
from hpcqp.interval.domain import Domain
from hpcqp.interval.monomials import Monomials
from hpcqp.interval.polynomial import Polynomial
from hpcqp.interval.problem import UNDERFLOW_SLACK
from hpcqp.support.arrays import Flags, Floats

_MAX_ANCHORS = 64


class TaylorForms(NamedTuple):
    """p(centre + radius s) = base + sum of (terms +- errors) s^monomial; a column a box.

    -1 <= s <= 1 covers the box. The errors leave room for rounding in sums over the terms.
    """

    base: Floats  # rounded down; apart from the terms, so that a large constant costs no digits
    terms: Floats
    errors: Floats
    centre: Floats
    radius: Floats

    def columns(self, chosen: Flags) -> "TaylorForms":
        return TaylorForms._make(part[..., chosen] for part in self)

    def lower_bound(self, varying_part: Floats) -> Floats:
        """A bound of the polynomial, from one of the terms other than the constant."""
        return down(self.base + down(down(self.terms[0] + varying_part) - self.errors.sum(axis=0)))


class Expansions:
    def __init__(self, polynomial: Polynomial, domain: Domain) -> None:
        n = len(domain.ranges)
        self.monomials = Monomials(polynomial, n)
        self._scale = domain.scale
        exact = [polynomial.get(monomial, Fraction()) for monomial in self.monomials.listed]
        self._denominator = math.lcm(*(c.denominator for c in exact))
        self._numerators = np.array([int(c * self._denominator) for c in exact], object)
        self._anchors, self._bases = np.empty((0, n)), np.empty(0)
        self._coefficients = np.empty((0, len(exact)))
        self._degree = int(self.monomials.degrees[-1])
        self._shift_error = (3 * self._degree + 2 * n + 2) * EPSILON
        self._sum_error = 2 * (len(exact) + 8) * EPSILON
        # The errors of a box about its own centre, as a share of its terms.
        self.least_error = self._shift_error + self._sum_error
        self.add_anchor((domain.outer.lower + domain.outer.upper) / 2)

    def add_anchor(self, point: Floats) -> None:
        """Expand about `point` in whole numbers, and round only the outcome."""
        exact = [Fraction(x) for x in point.tolist()]
        unit = max(x.denominator for x in exact)  # they are all powers of two
        lift = np.array([unit**k for k in range(self._degree, -1, -1)], object)
        lift = lift[self.monomials.degrees]
        numerators, denominators = self._numerators * lift, self._denominator * lift
        self.monomials.shift(numerators, np.array([int(x * unit) for x in exact], object))
        value = Fraction(numerators[0], denominators[0])
        base = round_down(value)
        coefficients = (numerators / denominators).astype(float)  # correctly rounded
        coefficients[0] = float(value - Fraction(base))
        self._anchors = np.vstack([self._anchors, point])[-_MAX_ANCHORS:]
        self._bases = np.append(self._bases, base)[-_MAX_ANCHORS:]
        self._coefficients = np.vstack([self._coefficients, coefficients])[-_MAX_ANCHORS:]

    def are_anchors(self, points: Floats) -> Flags:
        return np.any([(points == anchor).all(axis=1) for anchor in self._anchors], axis=0)

    def on_boxes(self, boxes: Interval) -> TaylorForms:
        middle = (boxes.lower + boxes.upper) / 2
        nearest = np.argmin(
            [(np.abs(middle - anchor) / self._scale).sum(axis=1) for anchor in self._anchors],
            axis=0,
        )
        anchors = self._anchors[nearest]
        low, high = (boxes.lower - anchors).T, (boxes.upper - anchors).T
        # The true centre is anchor + offset, unrounded; the radius absorbs these roundings.
        offset = np.ascontiguousarray((low + high) / 2)
        radius = np.maximum(high - offset, offset - low) + 2 * EPSILON * (abs(low) + abs(high))
        terms = np.ascontiguousarray(self._coefficients[nearest].T)
        sizes = np.abs(terms)  # the same steps without cancellation bound the rounding errors
        self.monomials.shift(terms, offset)
        self.monomials.shift(sizes, np.abs(offset))
        weights = self.monomials.values(radius)
        terms *= weights
        errors = self._shift_error * weights * sizes + self._sum_error * np.abs(terms)
        errors += UNDERFLOW_SLACK
        return TaylorForms(self._bases[nearest], terms, errors, anchors.T + offset, radius)
