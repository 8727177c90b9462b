"""Outward-rounded arithmetic on arrays of intervals.

IEEE 754 rounds + and * to the nearest double, so the next double outwards is a bound.
Library functions such as pow promise nothing, and are never used here.
"""

import math
import sys
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from hpcqp.support.arrays import Flags, Floats

# Twice the unit roundoff: k roundings in a row cost less than k * EPSILON, with room to spare
# for the rounding of that estimate itself.
EPSILON = sys.float_info.epsilon
_LARGEST = Fraction(sys.float_info.max)


def round_down(value: Fraction) -> float:
    """The largest double that is at most `value`."""
    if value < -_LARGEST:
        return -math.inf
    nearest = float(min(value, _LARGEST))
    return nearest if nearest <= value else math.nextafter(nearest, -math.inf)


def round_up(value: Fraction) -> float:
    return 0.0 - round_down(-value)


def down(values: Floats) -> Floats:
    return np.nextafter(values, -np.inf)


def up(values: Floats) -> Floats:
    return np.nextafter(values, np.inf)


class Interval(NamedTuple):
    """Intervals, entry by entry. After an overflow an end may be NaN, which means unknown."""

    lower: Floats
    upper: Floats

    def rows(self, chosen: Flags) -> "Interval":
        return Interval(self.lower[chosen], self.upper[chosen])


def add(a: Interval, b: Interval) -> Interval:
    lower, upper = a.lower + b.lower, a.upper + b.upper
    # A sum that comes out as zero is exact. Keeping it so bounds a sum of squares by 0 itself.
    return Interval(np.where(lower == 0, 0, down(lower)), np.where(upper == 0, 0, up(upper)))


def multiply(a: Interval, b: Interval) -> Interval:
    left, right = np.array(a)[:, None], np.array(b)
    ends, exact = left * right, (left == 0) | (right == 0)
    return Interval(
        np.where(exact, 0, down(ends)).min(axis=(0, 1)),
        np.where(exact, 0, up(ends)).max(axis=(0, 1)),
    )


def total(a: Interval) -> Interval:
    """The sum along the first axis, in whatever order numpy adds."""
    errors = len(a.lower) * EPSILON * np.abs(a).sum(axis=1)
    return add(Interval(*np.sum(a, axis=1)), Interval(-errors[0], errors[1]))


def powers(a: Interval, degree: int) -> Interval:
    """a^0, ..., a^degree along a new first axis. Even powers are never negative."""
    ends = np.array(a)
    size = np.abs(ends)
    least, most = np.ones((2, degree + 1, *ends.shape))
    least[1:2] = most[1:2] = size
    for k in range(2, degree + 1):
        least[k] = np.nextafter(least[k - 1] * size, 0)
        most[k] = up(most[k - 1] * size)
    # An odd power rises with its base; an even one with the size of its base.
    lower = np.where(a.lower >= 0, least[:, 0], -most[:, 0])
    upper = np.where(a.upper <= 0, -least[:, 1], most[:, 1])
    lower[2::2] = least[2::2].min(axis=1) * ((a.lower > 0) | (a.upper < 0))
    upper[2::2] = most[2::2].max(axis=1)
    lower[0] = upper[0] = 1
    return Interval(lower, upper)
