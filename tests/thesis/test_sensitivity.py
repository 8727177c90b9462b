"""The scores, against the thesis's definition: how much (Fv)'L(Fv) falls in each half."""

import numpy as np
import pytest

import hpcqp
from hpcqp.relaxations.thesis.products import pattern_of
from hpcqp.relaxations.thesis.solution import Solution
from tests.thesis.nodes import FIXED


@pytest.mark.parametrize("relaxation", FIXED)
def test_score_is_the_lesser_improvement_of_the_two_halves(relaxation):
    rng, k = np.random.default_rng(0), 5
    L, w = rng.random((2 * k, 2 * k)) * pattern_of(relaxation, k), rng.uniform(-1, 1, k)

    def weighted_products(lower, upper):
        factors = np.append(w - lower, upper - w)
        return factors @ L @ factors

    whole = weighted_products(-1, 1)
    expected = [
        min(whole - weighted_products(-1, 1 - cut), whole - weighted_products(cut - 1, 1))
        for cut in np.eye(k)
    ]
    v = np.append(1, w)
    assert Solution(0.0, L, np.outer(v, v), 0.0).sensitivities() == pytest.approx(expected)


def test_scores_that_are_only_noise_give_way_to_the_longest_edge():
    # (1 + x)(1 + y) beside two idle variables: the bound is exact at once, but X is the mean of
    # many minimisers, and every true score is 0.
    Q = np.zeros((4, 4))
    Q[2, 3] = Q[3, 2] = 1
    problem = hpcqp.BoxQP(Q, [0, 0, 1, 1], -1, 1, constant=1)
    settings = {"relaxation": "full", "textbook": True, "abs_gap": 1e-2, "node_limit": 300}
    by_sensitivity = hpcqp.solve(problem, branching="sensitivity", **settings)
    assert by_sensitivity.status == "optimal"
    assert by_sensitivity.bound <= 0 <= by_sensitivity.objective <= 1e-2
