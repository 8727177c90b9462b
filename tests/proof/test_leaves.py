"""A leaf's bound: never above the exact minimum, and no lower than rounding requires."""

import math
from fractions import Fraction

import numpy as np
import pytest

from hpcqp import BoxQP, verify
from hpcqp.model.proof_record import Rule
from hpcqp.proof.exact import as_integers, rounded_down
from hpcqp.proof.leaf import HEADROOM
from hpcqp.proof.rejection import Rejection
from tests.proof.by_hand import Leaf, bound_of, leaf_bound, proof_of, result_of, root_of
from tests.proof.families import FAMILIES, make_data, make_problem
from tests.proof.oracle import exact_optimum, exact_value, rational
from tests.support import enumerated_optimum

NO_CUTS = np.zeros((0, 3), int), np.zeros(0)


def random_cuts(rng, m, count):
    cuts = np.zeros((count if m >= 3 else 0, 7), int)
    for cut in cuts:
        size = rng.choice(range(3, min(m, 7) + 1, 2))
        cut[:size] = (rng.choice(m, size, replace=False) + 1) * rng.choice([-1, 1], size)
        rng.shuffle(cut)
    return cuts


def cut_matrix(cuts, mu, m):
    signs = np.zeros((len(cuts), m + 1))
    np.put_along_axis(signs, np.abs(cuts), np.sign(cuts), axis=1)
    total = signs[:, 1:].T * mu @ signs[:, 1:] / 2
    return total - np.diag(total.diagonal())


def cube_problem(C):
    """v'Cv over [-1, 1]^n."""
    return BoxQP(2 * C[1:, 1:], 2 * C[0, 1:], lower=-1)


def test_doubles_become_integers_exactly():
    values = np.array([0, 5e-324, -2.2e-308, 0.1, -3, 2**60, 1e40, -1.7e308])
    for chosen in (values, values[:1], values[4:6]):
        numerators, denominator = as_integers(chosen, spare_bits=3)
        assert [Fraction(k, denominator) for k in numerators] == list(rational(chosen))
        assert not any(numerators % 8)


def test_rounding_down():
    assert rounded_down(Fraction(1, 10)) == math.nextafter(0.1, 0)
    assert rounded_down(Fraction(-1, 10)) == -0.1
    assert rounded_down(Fraction(1, 2)) == 0.5
    assert rounded_down(Fraction(-1, 10**400)) == -5e-324


@pytest.mark.parametrize("family", FAMILIES)
def test_arbitrary_multipliers_give_a_valid_bound(family):
    rng = np.random.default_rng(1)
    for seed in range(4):
        problem = make_problem(family, seed)
        root, optimum = root_of(problem), exact_optimum(make_data(family, seed))
        assert float(optimum) == pytest.approx(enumerated_optimum(problem), 1e-6, _noise(problem))
        may_be_positive = np.append(True, root.f.concave[problem.lower < problem.upper])
        for scale in 10.0 ** np.arange(-12, 13, 3):
            y = scale * rng.normal(size=len(may_be_positive))
            cuts = random_cuts(rng, len(y), 3)
            leaf = Leaf(np.where(may_be_positive, y, -abs(y)), cuts, scale * rng.random(len(cuts)))
            assert bound_of(problem, proof_of(leaf)) <= root.f.sign * optimum


def _noise(problem):
    """Of the floating-point enumeration, which is the check on the exact one."""
    reach = np.maximum(abs(problem.lower), abs(problem.upper))
    return 1e-13 * (reach @ abs(problem.Q) @ reach + abs(problem.c) @ reach)


@pytest.mark.parametrize("scale", [1e-320, 1e-300, 1e-9, 1, 1e9, 1e30])
def test_rounding_never_lifts_a_tight_bound_past_the_minimum(scale):
    """Every term is least at the upper corner, so the multipliers leave no slack at all."""
    rng = np.random.default_rng(2)
    for _ in range(60):
        n = rng.integers(1, 12)
        h, Q, c = rng.random(n) * 10, -scale * rng.random((n, n)), -scale * rng.random(n)
        problem = BoxQP(Q + Q.T, c, lower=-h, upper=h)
        y = np.append(c @ h, c * h + problem.Q @ h * h) / 2
        minimum = exact_value(problem, h)
        bound = leaf_bound(root_of(problem), y, *NO_CUTS)
        assert minimum * (1 + Fraction(1, 10**13)) - Fraction(1e-200) <= bound <= minimum


def test_rounding_never_lifts_a_bound_from_tight_cuts_past_the_minimum():
    rng = np.random.default_rng(3)
    for _ in range(100):
        m = rng.integers(3, 10)
        cuts = random_cuts(rng, m, 60)
        cuts = cuts[abs(np.sign(cuts).sum(axis=1)) == 1]  # those that are tight at v = 1
        mu = rng.random(len(cuts))
        problem = cube_problem(cut_matrix(cuts, mu, m))
        value = exact_value(problem, np.ones(m - 1))
        assert (
            value - Fraction(1e-10) <= leaf_bound(root_of(problem), np.zeros(m), cuts, mu) <= value
        )


@pytest.mark.parametrize("definite", [True, False])
@pytest.mark.parametrize(("m", "count"), [(2, 0), (3, 1), (8, 0), (8, 30), (60, 0), (150, 2000)])
def test_the_allowance_is_under_half_of_the_room_that_the_solver_leaves(m, count, definite):
    rng = np.random.default_rng(m)
    for _ in range(200 // m):
        cuts, mu = random_cuts(rng, m, count), rng.random(count)
        C = rng.normal(size=(m, m))
        C = (C + C.T) * (1 - np.eye(m))
        G = C - cut_matrix(cuts, mu, m)
        y = np.full(m, np.linalg.eigvalsh(G)[0] - 1e-9 * definite)
        q = np.count_nonzero(cuts, axis=1)
        magnitude = abs(C).sum() + abs(y).sum() + mu @ q**2 / 2
        room = 4 * 2**-53 * ((m + count + 8) * magnitude + (m + 2) * m * -y.sum())
        ideal = rational(y).sum() - rational(mu) @ (q // 2).astype(object)
        assert 0 < ideal - leaf_bound(root_of(cube_problem(C)), y, cuts, mu) < room / 2


def test_a_wrong_factorisation_only_weakens_the_bound(monkeypatch):
    monkeypatch.setattr(np.linalg, "cholesky", np.zeros_like)
    root = root_of(BoxQP(np.eye(2) - 1, np.zeros(2), lower=-1))  # the minimum is -sum|S| = -1
    assert leaf_bound(root, np.zeros(3), *NO_CUTS) == pytest.approx(-HEADROOM, rel=1e-13)


def test_a_far_box_costs_no_accuracy():
    far = 2.0**25  # (x - far)^2, whose terms are near 1e15
    problem = BoxQP([[2]], [-2 * far], far - 1, far + 1, constant=far**2)
    assert -1e-14 < verify(result_of(problem, [far], -1, Leaf([0, 0]))).bound <= 0


@pytest.mark.parametrize(
    ("leaf", "cause"),
    [
        (Leaf([0, 0, 0, 1e-300]), "convex variable has a positive y"),
        (Leaf([0, 0, 0]), "diagonals is too short"),
        (Leaf([0] * 5), "belong to no node"),
        (Leaf([0] * 4, [[1, 2, 3]], [-5e-324]), "negative multiplier"),
        (Leaf([0] * 4, [[1, 2, 0]], [1]), "invalid cut: its size"),
        (Leaf([0] * 4, [[1, 0, 0]], [1]), "invalid cut: its size"),
        (Leaf([0] * 4, [[1, 2, 3, 4]], [1]), "invalid cut: its size"),
        (Leaf([0] * 4, [[2, 3, -2]], [1]), "invalid cut: a position is repeated"),
        (Leaf([0] * 4, [[1, 2, 3, 4, 4]], [1]), "invalid cut: a position is repeated"),
        (Leaf([0] * 4, [[1, 2, 5]], [1]), "invalid cut: a position is beyond"),
        (Leaf([0] * 4, [[1, 2, -(2**63)]], [1]), "invalid cut: a position is beyond"),
        (Leaf([0] * 4, [[1, 2, 3]] * 3, [1.7e308] * 3), "overflow"),
        (Leaf([1.7e308, 1.7e308, 0, 0]), "overflow"),
    ],
)
def test_inadmissible_multipliers_are_rejected(leaf, cause):
    with pytest.raises(Rejection, match=cause):
        bound_of(BoxQP(np.diag([-1, 0, 1]), np.zeros(3)), proof_of(leaf))


def test_padding_may_be_anywhere_and_of_any_width():
    root = root_of(cube_problem(cut_matrix(np.array([[1, -2, 3]]), np.ones(1), 3)))
    for cut in ([1, -2, 3], [0, 3, 0, 1, -2], [3, *[0] * 100_000, -2, 1]):
        assert -1 - 1e-13 < leaf_bound(root, np.zeros(3), np.array([cut]), np.ones(1)) <= -1


class TestLattice:
    def test_a_weak_bound_is_rounded_up_to_the_next_possible_value(self):
        problem = BoxQP([[0, 6], [6, -2]], [-3, -2], constant=0.25)  # a = (-3, -3), b = 6
        assert verify(result_of(problem, [1, 0], -9, Leaf([-1, -1, -1]))).bound == -2.75
        assert verify(result_of(problem, [1, 0], -9, Leaf([-1, -1.5, -2]))).bound == -2.75
        assert verify(result_of(problem, [1, 0], -9, Leaf([-1, -2, -2]))).bound == -5.75

    def test_not_with_a_convex_variable_unless_it_is_fixed(self):
        Q, c = np.diag([0, 2]), [-1, -1]
        assert verify(result_of(BoxQP(Q, c), [1, 0.5], -9, Leaf([-0.5, -0.5, 0]))).bound < -1.7
        held = BoxQP(Q, c, lower=[0, 0.5], upper=[1, 0.5])
        assert verify(result_of(held, [1, 0.5], -9, Leaf([-0.5, -0.5]))).bound == -1.25

    def test_equal_vertices_give_their_value(self):
        assert verify(result_of(BoxQP([[-2]], [1]), [0], -9, Leaf([-4, -4]))).bound == 0

    def test_the_step_is_the_largest_that_all_vertices_share(self):
        rng = np.random.default_rng(4)
        for _ in range(40):
            Q = 2 * rng.integers(-3, 4, (3, 3)) - 6 * np.eye(3)
            lower, widths = rng.integers(-3, 3, 3), rng.integers(1, 4, 3)
            problem = BoxQP(Q + Q.T, 6 * rng.integers(-3, 4, 3), lower, lower + widths)
            values = [exact_value(problem, lower + widths * t) for t in np.ndindex(2, 2, 2)]
            step = math.gcd(*(int(value - values[0]) for value in values))
            root, y = root_of(problem), -1000 * rng.random(4)
            weak = leaf_bound(root, y, *NO_CUTS)
            expected = values[0] + step * math.ceil((weak - values[0]) / step)
            assert bound_of(problem, proof_of(Leaf(y))) == expected


def test_the_weakest_leaf_is_named():
    nodes = (Rule.BISECT, 0), Leaf([0, 0]), Leaf([-1, 0])
    verdict = verify(result_of(BoxQP([[2]], [0], lower=-1), [0], -0.1, *nodes))
    assert verdict.cause.startswith("the stated bound is -0.1, but node 2 proves only -0.75")
