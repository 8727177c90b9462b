"""Each kind of bound, against exact rational arithmetic."""

import itertools
import math
from collections import Counter, defaultdict
from fractions import Fraction
from random import Random

import numpy as np
import pytest

from hpcqp.interval.arithmetic import Interval
from hpcqp.interval.natural import extension_as_typed, extension_by_terms
from hpcqp.interval.problem import from_text
from hpcqp.interval.quadratic import bound_quadratics, certified_bound
from hpcqp.interval.regions import MAX_REGIONS, separate_groups
from hpcqp.interval.separable import SeparableBound
from hpcqp.interval.taylor import Expansions
from tests.interval.exact import as_text, points_in, random_polynomial, value

seeds = pytest.mark.parametrize("seed", range(25))


def random_case(seed):
    """A problem whose terms cancel, and boxes in it from wide down to single points."""
    random = Random(seed)
    n, size = random.randint(1, 3), random.choice((1e-40, 0.01, 1, 1, 1000))
    a, b, c = (as_text(random_polynomial(random, n, 2, 3)) for _ in range(3))
    text = f"({a})^{random.randint(1, 3)} * ({b}) - ({c})^2"
    problem = from_text(text, {f"x{i}": (-2 * size, 3 * size) for i in range(n)}, "min")
    lower = np.array([[random.uniform(-2, 1) for _ in range(n)] for _ in range(6)]) * size
    widths = np.array([2, 0.3, 1e-3, 1e-9, 1e-15, 0])[:, None] * size
    return random, problem, Interval(lower, lower + widths)


@seeds
def test_natural_extensions_enclose(seed):
    random, problem, boxes = random_case(seed)
    polynomial = problem.minimised.expanded
    for enclose in (extension_as_typed(problem.minimised), extension_by_terms(polynomial)):
        for low, high, least, most in zip(*boxes, *enclose(boxes), strict=True):
            for point in points_in(random, low, high, 4):
                assert float(least) <= value(polynomial, point) <= float(most)


def about(polynomial, centre, radius):
    """The exact coefficients of p(centre + radius s), by the binomial theorem."""
    terms = defaultdict(Fraction)
    for monomial, c in polynomial.items():
        powers = Counter(monomial)
        for kept in itertools.product(*(range(k + 1) for k in powers.values())):
            factors = list(zip(powers, powers.values(), kept, strict=True))
            terms[tuple(i for i, _, j in factors for _ in range(j))] += c * math.prod(
                math.comb(k, j) * centre[i] ** (k - j) * radius[i] ** j for i, k, j in factors
            )
    return terms


@seeds
def test_every_taylor_coefficient_is_within_its_error(seed):
    _, problem, boxes = random_case(seed)
    expansions = Expansions(problem.minimised.expanded, problem.domain)
    anchor = sum(problem.domain.outer) / 2
    forms = expansions.on_boxes(boxes)
    for k, (low, high) in enumerate(zip(*boxes, strict=True)):
        offset = ((low - anchor) + (high - anchor)) / 2
        centre = [Fraction(a) + Fraction(d) for a, d in zip(anchor, offset, strict=True)]
        radius = [Fraction(r) for r in forms.radius[:, k]]
        for c, r, a, b in zip(centre, radius, low.tolist(), high.tolist(), strict=True):
            assert c - r <= a and b <= c + r
        exact = about(problem.minimised.expanded, centre, radius)
        exact[()] -= Fraction(forms.base[k])
        for row, monomial in enumerate(expansions.monomials.listed):
            assert abs(exact[monomial] - Fraction(forms.terms[row, k])) <= forms.errors[row, k]


@seeds
def test_the_bound_of_each_piece_holds_on_that_piece(seed):
    random, problem, boxes = random_case(seed)
    expansions = Expansions(problem.minimised.expanded, problem.domain)
    expansions.add_anchor(boxes.lower[seed % 6])
    forms = expansions.on_boxes(boxes)
    pieces = SeparableBound(expansions.monomials).on_pieces(forms, abs(forms.terms))
    for k, (low, high) in enumerate(zip(*boxes, strict=True)):
        for point in points_in(random, low, high, 6):
            # On the narrowest boxes the rounded centre cannot tell the pieces apart.
            bound = pieces[0, :, k].min()
            if k < 4:
                s = (np.array(point, float) - forms.centre[:, k]) / forms.radius[:, k]
                places = np.clip((s + 1) * 8, 0, 15).astype(int)
                bound = pieces[range(problem.n), places, k].max()
            assert float(bound) <= value(problem.minimised.expanded, point)


@seeds
def test_quadratic_bounds_hold_and_are_exact_when_convex(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 6)
    g, root = rng.normal(size=(4, n)), rng.normal(size=(4, n, n)) * 10.0 ** rng.integers(-2, 2, n)
    A = np.array([*(root @ root.mT)[:2], root[2] + root[2].T, 0 * root[3]])
    bound, points, _ = bound_quadratics(g, A)
    arbitrary = certified_bound(g, A, abs(g), root, g[::-1])
    for k in range(4):
        terms = {(i,): Fraction(g[k, i]) for i in range(n)}
        terms |= {(i, j): Fraction(A[k, i, j]) for i in range(n) for j in range(n)}
        for s in (points[k], *points_in(Random(seed), [-1] * n, [1] * n, 8)):
            assert float(max(bound[k], arbitrary[k])) <= value(terms, s)
        if k != 2:
            assert bound[k] == pytest.approx(float(value(terms, points[k])), abs=1e-9)


def test_groups_are_cut_along_every_axis_and_lose_no_box():
    lower = np.array([[0, 0], [1, 1], [0, 9], [9, 0], [9, 9], [9, 10.0]])
    groups = separate_groups(Interval(lower, lower + 1))
    assert [sorted(group) for group in groups] == [[0, 1], [2], [3], [4, 5]]
    points = np.array(list(itertools.product(range(30), repeat=2)), float)
    groups = separate_groups(Interval(points, points))
    assert len(groups) == MAX_REGIONS
    assert sorted(np.concatenate(groups)) == list(range(900))
