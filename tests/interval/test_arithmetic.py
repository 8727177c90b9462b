import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hpcqp.interval.arithmetic import Interval, add, multiply, powers, round_down, round_up, total

seeded = settings(derandomize=True, deadline=None, max_examples=150, database=None)
doubles = st.floats(-1e30, 1e30) | st.floats(-2, 2) | st.floats(-1e-160, 1e-160)
ranges = st.tuples(doubles, doubles).map(sorted)


def interval(ends):
    return Interval(np.array([ends[0]]), np.array([ends[1]]))


def assert_tight(lower, upper, values, roundings=1):
    least, most = min(values), max(values)
    assert lower.item() <= least and most <= upper.item()
    assert lower.item() == pytest.approx(float(least), rel=roundings * 1e-15, abs=1e-300)
    assert upper.item() == pytest.approx(float(most), rel=roundings * 1e-15, abs=1e-300)


@seeded
@given(st.fractions() | st.sampled_from([Fraction(1, 3), Fraction("0.1"), Fraction("-1e-400")]))
def test_a_fraction_lies_between_neighbouring_doubles(number):
    lower, upper = round_down(number), round_up(number)
    assert lower == number == upper or lower < number < upper == math.nextafter(lower, math.inf)


def test_a_number_beyond_the_doubles_is_enclosed():
    huge = Fraction(10) ** 400
    assert 1e308 < round_down(huge) < huge < round_up(huge) == math.inf


@seeded
@given(ranges, ranges)
def test_sums_and_products(a, b):
    pairs = [(Fraction(x), Fraction(y)) for x in a for y in b]
    assert_tight(*add(interval(a), interval(b)), [x + y for x, y in pairs])
    assert_tight(*multiply(interval(a), interval(b)), [x * y for x, y in pairs])


@seeded
@given(ranges)
def test_powers(a):
    table = powers(interval(a), 9)
    points = [*map(Fraction, a), *([Fraction()] if a[0] <= 0 <= a[1] else [])]
    for k in range(10):
        assert_tight(table.lower[k], table.upper[k], [x**k for x in points], roundings=k)


@seeded
@given(st.lists(doubles, min_size=1, max_size=30))
def test_long_sums_that_cancel(numbers):
    numbers = [*numbers, -sum(numbers)]
    column = np.array(numbers)[:, None]
    lower, upper = total(Interval(column, column))
    assert lower.item() <= sum(map(Fraction, numbers)) <= upper.item()
