"""Bounds far wider than the region of the optimum, as people write for a free variable."""

from dataclasses import replace

import numpy as np
import pytest

import hpcqp
from hpcqp import BoxQP
from hpcqp.model.generator import random_instance
from hpcqp.model.proof_record import Rule
from tests.proof.oracle import exact_optimum


def assert_proved(result, optimum):
    assert result.status == "optimal" and not result.warnings
    assert result.objective == pytest.approx(float(optimum), rel=1e-4, abs=1e-6)
    assert result.bound <= optimum
    verdict = hpcqp.verify(result)
    assert verdict.valid, verdict.cause


def three_variables(width):
    Q = [[2, 1, 0], [1, -2, 3], [0, 3, -1]]
    return BoxQP(Q, [1, 0.3, -0.2], [-width, 0, 0], [width, 1, 1])


@pytest.mark.parametrize("width", [1e3, 1e6, 1e9, 1e12])
@pytest.mark.parametrize("options", [{}, {"relaxation": "diag"}, {"textbook": True}])
def test_one_wide_variable_hides_nothing(width, options):
    problem = three_variables(width)
    assert_proved(hpcqp.solve(problem, node_limit=2000, **options), exact_optimum(problem))


@pytest.mark.parametrize("seed", range(40))
def test_a_wide_convex_block_beside_narrow_variables(seed):
    random = np.random.default_rng(seed)
    n, wide = 6, int(random.integers(1, 7))
    Q, factor = random.normal(size=(n, n)), random.normal(size=(wide, wide + 1))
    Q[:wide, :wide] = factor @ factor.T
    lower, upper = -np.ones(n), np.ones(n)
    lower[:wide] = -(10 ** random.uniform(2, 10, wide)) * (random.random(wide) < 0.7)
    upper[:wide] = 10 ** random.uniform(2, 10, wide)
    problem = BoxQP(Q + Q.T, random.normal(size=n), lower, upper)
    assert_proved(hpcqp.solve(problem, node_limit=500), exact_optimum(problem))


def test_a_large_penalty_on_a_product_is_branched_away():
    problem = BoxQP([[0, 1e14, 0], [1e14, 0, 1], [0, 1, 2]], [-1, -1.5, -0.7])
    assert_proved(hpcqp.solve(problem), exact_optimum(problem))


def test_least_squares_in_a_wide_box():
    random = np.random.default_rng(0)
    A = random.normal(size=(240, 200))
    b = A @ random.normal(size=200) + 0.01 * random.normal(size=240)
    result = hpcqp.solve(BoxQP(A.T @ A, -A.T @ b, -1e4, 1e4, b @ b / 2))
    assert_proved(result, np.linalg.lstsq(A, b)[1][0] / 2 + 1e-10)


def test_a_wide_variable_costs_a_node_or_two():
    base = random_instance(50, 50, 1)
    Q = np.pad(-base.Q, (0, 1))
    Q[-1, -1] = 2
    problem = BoxQP(Q, np.append(-base.c, 0), [0] * 50 + [-1e6], [1] * 50 + [1e6])
    alone = hpcqp.solve(base)
    assert_proved(hpcqp.solve(problem, node_limit=alone.nodes + 3), -alone.objective)


@pytest.mark.parametrize(
    ("row", "change", "cause"),
    [
        (0, lambda weight: 2.1 * weight, "not as convex"),
        (0, lambda weight: -weight, "not as convex"),
        (0, lambda weight: weight / 1e6, "may cut off a minimiser"),
        (1, lambda point: point + 0.5, "whole ticks"),
        (2, lambda centre: centre + 2.0**49, "outside"),
        (3, lambda half_width: 2.0**51, "outside"),
    ],
)
def test_an_unjustified_zoom_is_rejected(row, change, cause):
    result = hpcqp.solve(three_variables(1e9))
    assert result.proof.rules[0] == Rule.ZOOM
    rows = result.proof.directions.copy()
    rows[row, 0] = change(rows[row, 0])
    verdict = hpcqp.verify(replace(result, proof=replace(result.proof, directions=rows)))
    assert not verdict.valid and cause in verdict.cause


def test_a_zoom_to_the_wrong_place_or_on_a_concave_variable_is_rejected():
    result = hpcqp.solve(three_variables(1e9))
    elsewhere, concave = result.proof.directions.copy(), result.proof.directions.copy()
    elsewhere[1:3, 0] += 2.0**45
    concave[:4, 1] = 0.1, 0, 0, 2.0**50
    for rows, cause in ((elsewhere, "may cut off"), (concave, "not as convex")):
        verdict = hpcqp.verify(replace(result, proof=replace(result.proof, directions=rows)))
        assert not verdict.valid and cause in verdict.cause
