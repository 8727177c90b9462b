"""The parts of the low-rank bound, each against a plain computation."""

import itertools
from fractions import Fraction

import numpy as np
import pytest

import hpcqp
from hpcqp.relaxations.certificate import certify, certify_point, subtract_cuts
from hpcqp.relaxations.stiffness import stiffness_of
from hpcqp.relaxations.triangle import tuning
from hpcqp.relaxations.triangle.costs import ScaledCosts
from hpcqp.relaxations.triangle.cuts import SIZES, WIDTH
from hpcqp.relaxations.triangle.factor import Factor
from hpcqp.relaxations.triangle.separation import renew_cuts
from hpcqp.relaxations.triangle.thrift import coarsened
from hpcqp.search import evaluation
from hpcqp.search.objective import Objective
from hpcqp.support import kernels
from tests.search.test_solve import random_problem
from tests.searches import explored, new_search
from tests.support import branching_problem, enumerated_optimum


def random_cuts(random, m, count):
    cuts = np.zeros((count, WIDTH), np.int16)
    sizes = np.sort(random.choice([size for size in SIZES if size <= m] or [0], count))
    for cut, size in zip(cuts, sizes, strict=True):
        cut[:size] = np.sort(random.permutation(m)[:size] + 1) * random.choice([-1, 1], size)
    return cuts[sizes > 0]


def slack(cut, Y):
    entries = cut[cut != 0]
    pairs = itertools.combinations(entries, 2)
    return len(entries) // 2 + sum(np.sign(a * b) * Y[abs(a) - 1, abs(b) - 1] for a, b in pairs)


def unit_rows(U):
    return U / np.linalg.norm(U, axis=1, keepdims=True)


@pytest.mark.parametrize("is_thin", [False, True])
def test_the_descent_lowers_the_augmented_lagrangian_to_a_stationary_point(is_thin, monkeypatch):
    kernels.compile_kernels()
    monkeypatch.setattr(tuning, "FEWEST_THIN_ROWS", 0)
    monkeypatch.setattr(tuning, "THIN", 9 * is_thin)
    random, m, penalty = np.random.default_rng(0), 9, 2.0
    cost = random.normal(size=(m, m))
    costs = ScaledCosts(cost + cost.T)
    cost, cuts = costs.matrix[:m, :m], random_cuts(random, m, 60)
    mu = random.uniform(0, 2, len(cuts)).astype(np.float32)
    rho = penalty * costs.layout(cuts).penalties
    assert bool(len(costs.layout(cuts).pattern[0])) == is_thin

    def lagrangian(U):
        V = unit_rows(U.astype(float))[:, :-1]
        Y = V @ V.T
        moved = np.maximum(0, mu - rho * [slack(cut, Y) for cut in cuts])
        return (cost * Y).sum() + ((moved**2 - mu**2) / (2 * rho)).sum(), moved

    factor = Factor(random.normal(size=(m, 8)).astype(np.float32), 0.0, 0.1, random)
    before, now, U = (
        lagrangian(factor.U)[0],
        factor.descend(costs, cuts, mu, penalty, 500),
        factor.U,
    )
    value, new_mu = now.estimate - now.penalty_term, now.mu
    assert np.abs(now.Y - U[:, :-1] @ U[:, :-1].T).max() < 1e-6
    assert value == pytest.approx(lagrangian(U)[0], rel=1e-5) and value < before
    assert new_mu == pytest.approx(lagrangian(U)[1], abs=1e-4)
    for step in 1e-5 * random.normal(size=(5, m, 8)):
        assert abs(lagrangian(U + step)[0] - lagrangian(U - step)[0]) / 2e-5 < 0.02


@pytest.mark.parametrize("m", [49, 64, 203])
def test_thin_and_dense_products_take_the_same_steps(m, monkeypatch):
    kernels.compile_kernels()
    monkeypatch.setattr(tuning, "FEWEST_THIN_ROWS", 0)
    random, answers = np.random.default_rng(m), []
    cost = random.normal(size=(m, m)) * (random.random((m, m)) < 0.05)
    cuts, U = random_cuts(random, m, m), random.normal(size=(m, 24)).astype(np.float32)
    for share in (0, 9):
        monkeypatch.setattr(tuning, "THIN", share)
        factor = Factor(unit_rows(U), 0.01, 0.1, np.random.default_rng(0))
        answers.append(factor.descend(ScaledCosts(cost + cost.T), cuts, np.ones(m, "f"), 1.0, 3))
    for dense, thin in zip(*answers, strict=True):
        assert np.allclose(dense, thin, rtol=1e-3, atol=1e-3)


def test_coarse_multipliers_cost_little():
    kernels.compile_kernels()
    random, m = np.random.default_rng(0), 40
    cuts, mu = random_cuts(random, m, 500), random.random(500).astype(np.float32)
    coarse = coarsened(mu, np.ones(500), cuts, m, 0.5)
    S = np.zeros((2, m, m))
    for matrix, weights in zip(S, [mu, coarse], strict=True):
        subtract_cuts(matrix, cuts, weights.astype(float))
    assert not (512 * coarse % 1).any() and m * np.linalg.norm(S[1] - S[0], 2) < 1


@pytest.mark.parametrize("m", [7, 12, 35])
def test_separation_adds_only_new_and_violated_cuts(m):
    kernels.compile_kernels()
    random = np.random.default_rng(m)
    V = unit_rows(random.normal(size=(m, 3)))
    Y, cuts = (V @ V.T).astype(np.float32), np.zeros((0, WIDTH), np.int16)
    for _ in range(4):
        old, mu = {cut.tobytes() for cut in cuts}, np.ones(len(cuts), np.float32)
        draws = random.random(8 * m)
        cuts, mu = renew_cuts(Y, cuts, mu, np.full(4, m), draws, 1e-3, 0.0, 0, 1)
        assert {cut.tobytes() for cut in cuts[mu > 0]} == old
    sizes = np.count_nonzero(cuts, axis=1)
    assert (np.diff(sizes) >= 0).all() and {3, 5} <= set(sizes) <= set(SIZES)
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
    y, shares = random.normal(0, 5, m), random.uniform(0.01, 1, m)
    for is_hurried in (False, True):
        assert certify(sub, y, cuts, mu, shares, is_hurried=is_hurried).bound <= optimum + 1e-12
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
    warm = part.subtree._task(child.node).warm
    assert child.inherited is None and len(warm["cuts"]) == len(warm["multipliers"]) > 0
    assert explored(search, lent).tree.bound > root.tree.bound


@pytest.mark.parametrize("m", [33, 300, 1100])
def test_larger_cuts_have_distinct_rows_even_where_y_is_unusable(m):
    kernels.compile_kernels()
    random = np.random.default_rng(m)
    for wild in (1.0, 50.0, np.nan):
        Y = np.triu(random.choice([-wild, wild, 1], (m, m))).astype(np.float32)
        seeds, draws = random_cuts(random, m, 200), random.random(2000)
        seeds *= np.sign(seeds[:, :1])
        cuts, mu = renew_cuts(
            Y + np.triu(Y, 1).T, seeds, np.ones(200, "f"), np.full(4, 300), draws, 1e-3, 0.0, 0, 50
        )
        assert ((np.diff(np.abs(cuts)) > 0) | (cuts[:, 1:] == 0)).all() and abs(cuts).max() <= m
        assert np.isnan(wild) or set(np.count_nonzero(cuts[mu == 0], axis=1)) == set(SIZES)


def test_dense_conflicts_are_not_taken_for_a_penalty(monkeypatch):
    """Their costs are near one huge square, which is far from 0 at the optimum."""
    random, found = np.random.default_rng(125), []
    W = np.triu(random.integers(0, 101, (125, 125)), 1)
    monkeypatch.setattr(evaluation, "stiffness_of", lambda *node: found.append(stiffness_of(*node)))
    hpcqp.solve(
        hpcqp.BoxQP(2 * (W + W.T), -random.integers(0, 64, 125), binary=True), node_limit=12
    )
    assert found and not any(found)


def test_a_proof_with_cuts_of_every_size_is_accepted():
    kernels.compile_kernels()
    random = np.random.default_rng(0)
    Q = np.triu(random.integers(-50, 51, (170, 170)), 1)
    result = hpcqp.solve(hpcqp.BoxQP(Q + Q.T, 0, binary=True), node_limit=5)
    assert set(np.count_nonzero(result.proof.cuts, axis=1)) == set(SIZES)
    assert hpcqp.verify(result).valid
