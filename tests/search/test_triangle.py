"""The parts of the low-rank bound, each against a plain computation."""

import itertools
from fractions import Fraction

import numpy as np
import pytest

import hpcqp
from hpcqp.relaxations.certificate import certify, certify_point
from hpcqp.relaxations.triangle import descent
from hpcqp.relaxations.triangle.separation import WIDTH, renew_cuts
from hpcqp.search.objective import Objective
from hpcqp.support import kernels
from tests.search.test_solve import random_problem
from tests.searches import explored, new_search
from tests.support import branching_problem, enumerated_optimum


def random_cuts(random, m, count):
    cuts = np.zeros((count, WIDTH), np.int16)
    sizes = np.sort(random.choice([size for size in (3, 5, 7) if size <= m] or [0], count))
    for cut, size in zip(cuts, sizes, strict=True):
        cut[:size] = (random.permutation(m)[:size] + 1) * random.choice([-1, 1], size)
    return cuts[sizes > 0]


def slack(cut, Y):
    entries = cut[cut != 0]
    pairs = itertools.combinations(entries, 2)
    return len(entries) // 2 + sum(np.sign(a * b) * Y[abs(a) - 1, abs(b) - 1] for a, b in pairs)


def unit_rows(U):
    return U / np.linalg.norm(U, axis=1, keepdims=True)


def test_the_descent_lowers_the_augmented_lagrangian_to_a_stationary_point():
    kernels.compile_kernels()
    random, m, penalties = np.random.default_rng(0), 9, np.array([2.0, 1.0, 0.5])
    cost = random.normal(size=(m, m)).astype(np.float32)
    cost += cost.T
    cuts = random_cuts(random, m, 60)
    mu = random.uniform(0, 2, len(cuts)).astype(np.float32)
    rho = penalties[np.count_nonzero(cuts, axis=1) // 2 - 1]

    def lagrangian(U):
        V = unit_rows(U.astype(float))[:, :-1]
        Y = V @ V.T
        moved = np.maximum(0, mu - rho * [slack(cut, Y) for cut in cuts])
        return (cost * Y).sum() + ((moved**2 - mu**2) / (2 * rho)).sum(), moved

    U = random.normal(size=(m, 8)).astype(np.float32)
    before, memory = lagrangian(U)[0], (np.zeros((2, 4, U.size), np.float32), np.zeros(10))
    spreads = np.zeros(8, np.float32)
    value, _, _, _, new_mu = descent.descend(U, cost, cuts, mu, penalties, spreads, *memory, 500)
    assert value == pytest.approx(lagrangian(U)[0], rel=1e-5) and value < before
    assert new_mu == pytest.approx(lagrangian(U)[1], abs=1e-4)
    for step in 1e-5 * random.normal(size=(5, m, 8)):
        assert abs(lagrangian(U + step)[0] - lagrangian(U - step)[0]) / 2e-5 < 0.02


@pytest.mark.parametrize("m", [7, 12, 35])
def test_separation_adds_only_new_and_violated_cuts(m):
    kernels.compile_kernels()
    random = np.random.default_rng(m)
    V = unit_rows(random.normal(size=(m, 3)))
    Y, cuts = (V @ V.T).astype(np.float32), np.zeros((0, WIDTH), np.int16)
    for _ in range(4):
        old, mu = {cut.tobytes() for cut in cuts}, np.ones(len(cuts), np.float32)
        cuts, mu = renew_cuts(Y, cuts, mu, np.array([m, m, m]), random.random(8 * m), 1e-3, 0.0)
        assert {cut.tobytes() for cut in cuts[mu > 0]} == old
    sizes = np.count_nonzero(cuts, axis=1)
    assert (np.diff(sizes) >= 0).all() and {3, 5} <= set(sizes) <= {3, 5, 7}
    assert all(len(set(abs(cut[:size]))) == size for cut, size in zip(cuts, sizes, strict=True))
    assert len({frozenset(map(frozenset, (cut, -cut))) for cut in cuts}) == len(cuts)
    assert max(slack(cut, Y) for cut in cuts) < 0
    triangles = [
        np.array([i, a * j, b * k])
        for i, j, k in itertools.combinations(range(1, m + 1), 3)
        for a, b in itertools.product((-1, 1), repeat=2)
    ]
    worst = min(slack(cut, Y) for cut in triangles)
    assert min(slack(cut, Y) for cut in cuts[sizes == 3]) == pytest.approx(worst, abs=1e-5)


@pytest.mark.parametrize("seed", range(40))
def test_any_multipliers_and_any_guess_give_a_valid_bound(seed):
    kernels.compile_kernels()
    problem, random = random_problem(seed), np.random.default_rng(seed)
    objective = Objective(problem)
    sub = objective.restricted(objective.root)
    m = len(sub.matrix)
    cuts = random_cuts(random, m, 6)
    mu, guess = random.normal(size=len(cuts)), np.append(1, random.choice([-1, 0.3, 1], m - 1))
    optimum = objective.sign * enumerated_optimum(problem)
    assert certify(sub, random.normal(0, 5, m), cuts, mu).bound <= optimum + 1e-12
    assert certify_point(sub, guess, cuts, mu).bound <= optimum + 1e-12
    assert certify(sub, np.full(m, np.nan), cuts, mu) is None


def test_a_far_box_loses_no_digits_of_its_node():
    kernels.compile_kernels()
    random = np.random.default_rng(0)
    Q, lower = random.normal(size=(4, 4)), random.uniform(1e7, 1e8, 4)
    Q += Q.T
    problem = hpcqp.BoxQP(Q, -Q @ lower, lower, lower + 1, lower @ Q @ lower / 2)
    objective, exact = Objective(problem), np.vectorize(Fraction, otypes=[object])
    centre = (exact(problem.lower) + exact(problem.upper)) / 2
    gradient = exact(problem.Q) @ centre + exact(problem.c)
    value = centre @ (gradient + exact(problem.c)) / 2 + Fraction(problem.constant)
    found_value, found_gradient = objective.at_centre(objective.root)
    assert found_value == pytest.approx(float(value), abs=1e-14)
    assert found_gradient == pytest.approx(gradient.astype(float), rel=1e-15)


def test_a_search_compiles_nothing_on_its_clock():
    hpcqp.solve(branching_problem(), node_limit=5)
    for seed in range(20):
        hpcqp.solve(random_problem(seed), relaxation="triangle", textbook=seed % 2, node_limit=9)
    declared = [dispatcher for dispatcher, *_ in kernels._declared]
    assert all(len(each.signatures) == declared.count(each) for each in declared)


def test_a_child_starts_from_its_parents_cuts():
    search = new_search(branching_problem())
    root = explored(search, lent := search.lend())
    search.graft(lent, root, 0)
    part, child = lent = search.lend()
    assert child.inherited.bound == root.tree.bound and len(child.inherited.cuts)
    assert part.subtree._task(child.node).warm["certified_cuts"] is child.inherited.cuts
    assert explored(search, lent).tree.bound > root.tree.bound
