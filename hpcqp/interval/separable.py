"""Bounding a Taylor form by a sum of polynomials in one variable each.

Each of those is bounded almost exactly, on every piece of a grid, by its Bernstein
coefficients. Pieces at the ends of an edge that cannot hold a minimiser are then cut off.
"""

import math

import numpy as np

from hpcqp.interval.arithmetic import EPSILON, Interval, down, up
from hpcqp.interval.monomials import Monomials
from hpcqp.interval.taylor import TaylorForms
from hpcqp.support.arrays import Flags, Floats

_PIECES = 16


class SeparableBound:
    def __init__(self, monomials: Monomials) -> None:
        exponents, degrees = monomials.exponents, monomials.degrees
        pure = (exponents == degrees) & (degrees > 0)
        self._variables, self._rows = np.nonzero(pure)
        self._powers = degrees[self._rows]
        self._mixed_onto_squares = monomials.onto_squares * ~pure
        self._degree = max(int(self._powers.max()), 2)
        self._to_bernstein = _bernstein_matrix(self._degree)

    def on_pieces(self, forms: TaylorForms, losses: Floats) -> Floats:
        """A bound for each [variable, piece, box], of that part of the box."""
        n, count = forms.radius.shape
        parts = np.zeros((n, self._degree + 1, count))
        parts[self._variables, self._powers] = forms.terms[self._rows]
        parts[:, 2] -= self._mixed_onto_squares @ losses
        bernstein = (self._to_bernstein @ parts).reshape(n, self._degree + 1, _PIECES, count)
        pieces = bernstein.min(axis=1)
        least = pieces.min(axis=1, keepdims=True)
        return forms.lower_bound(least.sum(axis=0) + (pieces - least))


def trimmed(boxes: Interval, forms: TaylorForms, kept: Flags, binary: Flags) -> Interval:
    """The boxes cut to the hull of their kept pieces. A binary edge may come out empty."""
    first = kept.argmax(axis=1) * (2 / _PIECES) - 1
    last = 1 - kept[:, ::-1].argmax(axis=1) * (2 / _PIECES)
    rounding = 4 * EPSILON * (abs(forms.centre) + forms.radius)
    lower = np.maximum(boxes.lower, down(forms.centre + forms.radius * first - rounding).T)
    upper = np.minimum(boxes.upper, up(forms.centre + forms.radius * last + rounding).T)
    return Interval(np.where(binary, np.ceil(lower), lower), np.where(binary, upper // 1, upper))


def _bernstein_matrix(degree: int) -> Floats:
    """Row (j, piece), column k: the j-th Bernstein coefficient of s^k on that piece of [-1, 1].

    It is the mean product of k numbers out of j right ends and degree - j left ends, so at most
    1 in size. Whole numbers keep it exact until the one division.
    """
    half = _PIECES // 2
    ends = np.arange(-half, half + 1).astype(object)
    sums = np.zeros((degree + 1, _PIECES, degree + 1), object)
    sums[:, :, 0] = 1
    for taken in range(degree):
        end = np.where(np.arange(degree + 1)[:, None] > taken, ends[1:], ends[:-1])
        sums[:, :, 1 : taken + 2] += end[:, :, None] * sums[:, :, : taken + 1]
    counts = np.array([math.comb(degree, k) * half**k for k in range(degree + 1)], object)
    return (sums / counts).astype(float).reshape(-1, degree + 1)
