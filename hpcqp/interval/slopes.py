"""The monotonicity and concavity tests: where in a box a minimiser cannot be."""

from typing import NamedTuple

import numpy as np

from hpcqp.interval.arithmetic import Interval
from hpcqp.interval.domain import Domain
from hpcqp.interval.monomials import Monomials
from hpcqp.interval.taylor import TaylorForms
from hpcqp.support.arrays import Flags


class Narrowed(NamedTuple):
    boxes: Interval
    possible: Flags  # for each box: may it hold a minimiser?
    only_ends: Flags  # for each edge: can minimisers lie only at its two ends?


class SlopeTests:
    """A variable along which the polynomial rises, falls or is concave all over a box
    is at an end of the domain in any minimiser. The tests are strict, so ties survive.
    """

    def __init__(self, monomials: Monomials, domain: Domain) -> None:
        self._domain, self._linear = domain, monomials.linear
        exponents, degrees = monomials.exponents, monomials.degrees
        self._slope_weights = exponents * (degrees > 1)
        self._squares = 2.0 * ((exponents == 2) & (degrees == 2))
        self._curvature_weights = exponents * (exponents - 1) * (degrees > 2)

    def narrow(self, boxes: Interval, forms: TaylorForms) -> Narrowed:
        domain, (lower, upper) = self._domain, boxes
        sizes = np.abs(forms.terms) + forms.errors
        slope = forms.terms[self._linear].T
        spread = (self._slope_weights @ sizes + forms.errors[self._linear]).T
        curvature = self._squares @ (forms.terms + forms.errors) + self._curvature_weights @ sizes
        # A fixed binary variable cannot move a little, so its slope says nothing.
        movable = ~domain.binary | (lower < upper)
        rising, falling = movable & (slope > spread), movable & (slope < -spread)
        at_an_end = rising | falling | (movable & (curvature.T < 0)) | (domain.binary & movable)
        may_be_low = (lower <= domain.outer.lower) & ~falling
        may_be_high = (upper >= domain.outer.upper) & ~rising
        narrowed = Interval(
            np.where(at_an_end & ~may_be_low, np.maximum(lower, domain.inner.upper), lower),
            np.where(at_an_end & ~may_be_high, np.minimum(upper, domain.inner.lower), upper),
        )
        possible = (~at_an_end | may_be_low | may_be_high).all(axis=1)
        return Narrowed(narrowed, possible, at_an_end & may_be_low & may_be_high)
