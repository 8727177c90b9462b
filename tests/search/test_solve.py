"""`hpcqp.solve` against enumeration, and on the problems at the edges of its scope."""

import numpy as np
import pytest

import hpcqp
from hpcqp import BoxQP
from hpcqp.model.generator import random_instance
from tests.support import INSTANCES, enumerated_optimum, needs_shared, published_optima


def random_problem(seed):
    random = np.random.default_rng(seed)
    n = int(random.integers(1, 7))
    Q = random.normal(size=(n, n))
    Q = Q + Q.T + random.choice([-3, 0, 0, 3]) * np.eye(n)
    lower = random.uniform(-3, 2, n)
    upper = lower + random.uniform(0, 4, n) * (random.random(n) > 0.15)
    sense = random.choice(["min", "max"])
    return BoxQP(Q, random.normal(size=n), lower, upper, random.normal(0, 10), str(sense))


def value_at(problem, x):
    return x @ problem.Q @ x / 2 + problem.c @ x + problem.constant


def assert_encloses(result, optimum, slack=1e-9):
    problem, sign = result.problem, 1 if result.sense == "min" else -1
    assert (problem.lower <= result.x).all() and (result.x <= problem.upper).all()
    assert result.objective == pytest.approx(value_at(problem, result.x), rel=1e-12, abs=1e-10)
    assert sign * result.bound <= sign * optimum + slack
    assert sign * optimum <= sign * result.objective + slack
    assert hpcqp.verify(result).valid


@pytest.mark.parametrize("seed", range(120))
def test_small_problems_match_the_enumeration_of_faces(seed):
    problem = random_problem(seed)
    branching = ("auto", "sensitivity", "longest")[seed % 3]
    result = hpcqp.solve(problem, rel_gap=1e-7, abs_gap=1e-8, branching=branching)
    assert result.status == "optimal" and not result.warnings
    assert abs(result.objective - result.bound) <= max(1e-8, 1e-7 * abs(result.objective))
    assert_encloses(result, enumerated_optimum(problem))


@pytest.mark.parametrize(
    ("problem", "optimum"),
    [
        (BoxQP([[0]], [0]), 0),
        (BoxQP([[2]], [-1]), -0.25),
        (BoxQP([[2]], [-1], -1, 3, sense="max"), 6),
        (BoxQP(np.zeros((3, 3)), [0, 0, 0], constant=7), 7),
        (BoxQP(np.zeros((3, 3)), [1, -2, 0], -1, 2), -5),
        (BoxQP([[1, 2], [2, -1]], [1, 1], [2, 3], [2, 3]), 14.5),
        (BoxQP(-2 * np.eye(3), [1, 0, -1], -2, 2), -16),
        (BoxQP([[2, 1], [1, 2]], [-3, -3], -5, 5), -3),
        (BoxQP([[0, 1], [1, 0]], [0, 0], -1, 1), -1),
        (BoxQP([[2, 0], [0, 2]], [-1, -1], binary=[True, False]), -0.25),
    ],
)
@pytest.mark.parametrize("textbook", [False, True])
def test_degenerate_problems(problem, optimum, textbook):
    result = hpcqp.solve(problem, relaxation="triangle", textbook=textbook)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=1e-4, abs=1e-6)
    assert_encloses(result, optimum)


def test_equivalent_statements_of_a_problem_agree():
    base = random_instance(30, 80, 4)
    shift = np.linspace(-500, 500, 30).round()
    moved = BoxQP(
        -base.Q,
        base.Q @ shift - base.c,
        shift,
        shift + 1,
        base.c @ shift - shift @ base.Q @ shift / 2,
    )
    scaled = BoxQP(base.Q * 2.0**-40, base.c * 2.0**-40, sense="max")
    optimum = hpcqp.solve(base, rel_gap=1e-8).objective
    assert -hpcqp.solve(moved, rel_gap=1e-8).objective == pytest.approx(optimum, rel=2e-8)
    tiny = hpcqp.solve(scaled, rel_gap=1e-8, abs_gap=0)
    assert tiny.objective * 2.0**40 == pytest.approx(optimum, rel=2e-8)


def test_a_large_ill_conditioned_convex_problem_closes_at_the_root():
    random = np.random.default_rng(0)
    factor = random.normal(size=(80, 50)) * np.logspace(0, -4, 50)
    x = np.clip(random.uniform(-0.5, 1.5, 80), 0, 1)
    Q = factor @ factor.T
    pushed_outward = (x == 0).astype(float) - (x == 1)
    problem = BoxQP(Q, 0.1 * pushed_outward - Q @ x)
    result = hpcqp.solve(problem, rel_gap=1e-9)
    assert (result.status, result.nodes) == ("optimal", 1)
    assert_encloses(result, value_at(problem, x))


def test_an_integer_objective_is_proved_exactly():
    weights = np.triu(np.random.default_rng(3).integers(0, 2, (16, 16)), 1)
    weights += weights.T
    result = hpcqp.solve(BoxQP(-2 * weights, weights.sum(axis=1), sense="max", binary=True))
    sides = (np.arange(2**15)[:, None] >> np.arange(16)) & 1
    assert result.objective == result.bound == ((sides @ weights) * (1 - sides)).sum(axis=1).max()
    assert hpcqp.verify(result).valid


@needs_shared
def test_the_public_library():
    optima = {file: known for file, known in published_optima().items() if file[:5] == "spar/"}
    assert len(optima) == 99
    for file, (_, optimum) in optima.items():
        result = hpcqp.solve(hpcqp.read(INSTANCES / file))
        assert result.status == "optimal" and result.gap <= 1e-4, file
        assert_encloses(result, optimum, slack=1e-8 * optimum)  # published to nine digits


@needs_shared
def test_a_published_instance_with_200_variables():
    result = hpcqp.solve(hpcqp.read(INSTANCES / "large/spar200-075-2.in", sense="min"))
    assert result.objective == pytest.approx(-22163, abs=1e-6)
    assert_encloses(result, -22163)
