"""Each step of a divided proof is accepted only where it is true."""

from dataclasses import replace

import numpy as np
import pytest

import hpcqp
from hpcqp import verify
from hpcqp.model.proof_record import NO_PROOF, Rule
from hpcqp.model.proof_record import Reduction as R
from tests.proof.by_hand import result_of
from tests.proof.trials import as_if_large
from tests.rows import problems
from tests.sparse.graphs import copies, least_energy, proved
from tests.sparse.test_solve import random_spins

TRIANGLE = {(0, 1): 4, (0, 2): 4, (1, 2): 4}
STAR = {(0, 1): 4, (0, 2): 4, (0, 3): 4}
ODD = {"cycle_counts": [1], "cycle_lengths": [3], "cycle_edges": [-1, -2, -3], "cycle_weights": [4]}


def verdict(terms, left, rules=(Rule.CYCLES,), stated=None, **arrays):
    """For the sum of terms[i, j] v_i v_j, of which the reductions leave `left` edges."""
    Q, stated = np.zeros((5, 5)), stated or terms
    for place, weight in terms.items():
        Q[place] = weight
    rules = rules if left else ()
    parts = {
        "graph_exponent": [0],
        "graph_ends": list(stated),
        "graph_weights": list(stated.values()),
        "parts": [0] * left,
        "rules": rules,
        "variables": [-1] * len(rules),
        "cycle_counts": [0] * rules.count(Rule.CYCLES),
    }
    proof = replace(NO_PROOF, **{key: np.array(each) for key, each in (parts | arrays).items()})
    return verify(replace(result_of(hpcqp.BoxQP(Q + Q.T, 0, -1, 1), [1] * 5, -1000), proof=proof))


@pytest.mark.parametrize(
    ("terms", "left", "arrays", "bound"),
    [
        (TRIANGLE, 3, {}, -4),  # by the lattice: -12 is a possible value of no cut
        (TRIANGLE | {(2, 2): 1}, 3, {}, -12),
        (TRIANGLE | {(2, 2): 1}, 3, ODD, -4),
        (TRIANGLE | {(2, 2): -1}, 3, ODD | {"stated": TRIANGLE}, -5),
        (TRIANGLE, 3, ODD | {"stated": TRIANGLE | {(0, 1): 5}}, -6),
        (TRIANGLE, 3, {"parts": [0, 1, 1], "rules": (Rule.CYCLES,) * 2}, -12),
        (TRIANGLE, 3, {"rules": (Rule.ELIMINATE,), "orders": [2, 0, 1]}, -4),
        (TRIANGLE, 0, {"reductions": [[R.MERGE, 0, 1]]}, -4),
        (STAR, 3, ODD | {"reductions": [[R.STAR, 0, -1]], "cycle_weights": [0]}, -12),
        ({(0, 1): 3, (0, 0): 2}, 0, {"reductions": [[R.SETTLE, 0, -1]]}, -2),  # -9/8, rounded down
        ({(0, 1): 4, (0, 0): 2}, 0, {"reductions": [[R.MERGE, 0, 1]]}, -2),
    ],
)
def test_what_a_step_proves(terms, left, arrays, bound):
    assert verdict(terms, left, **arrays).bound == bound


@pytest.mark.parametrize(
    ("terms", "left", "arrays", "cause"),
    [
        (TRIANGLE | {(0, 2): 5}, 1, {"reductions": [[R.MERGE, 0, 1]]}, "does not outweigh"),
        (TRIANGLE | {(0, 0): 1}, 0, {"reductions": [[R.MERGE, 0, 1]]}, "does not outweigh"),
        (TRIANGLE | {(1, 1): 1}, 0, {"reductions": [[R.MERGE, 0, 1]]}, "no two-valued neighbour"),
        (TRIANGLE, 0, {"reductions": [[R.MERGE, 0, 3]]}, "no two-valued neighbour"),
        (STAR, 0, {"reductions": [[R.MERGE, 1, 0], [R.MERGE, 0, 1]]}, "no two-valued neighbour"),
        (STAR, 0, {"reductions": [[R.MERGE, 1, 0]] * 2}, "removed twice"),
        (STAR, 0, {"reductions": [[R.MERGE, 6, 0]]}, "no such vertex"),
        (STAR, 0, {"reductions": [[R.SETTLE, 0, -1]]}, "more than one edge"),
        (STAR, 0, {"reductions": [[7, 0, -1]]}, "no reduction 7"),
        (STAR | {(0, 4): 4}, 3, {"reductions": [[R.STAR, 0, -1]]}, "with three edges"),
        (STAR | {(0, 0): 4}, 3, {"reductions": [[R.STAR, 0, -1]]}, "with three edges"),
        (STAR | {(1, 1): 4}, 3, {"reductions": [[R.STAR, 0, -1]]}, "a neighbour is not two-valued"),
        (STAR | {(0, 1): 5}, 3, {"reductions": [[R.STAR, 0, -1]]}, "not whole"),
        (TRIANGLE, 2, {}, "an entry for each edge"),
        (TRIANGLE, 3, {"parts": [0, 0, 1]}, "do not cover"),
        (STAR | {(0, 0): 4}, 3, {"parts": [0, 0, 1]}, "a square counts in two parts"),
        (TRIANGLE, 3, {"stated": TRIANGLE | {(0, 0): -1}}, "negative square"),
        (TRIANGLE, 3, {"stated": TRIANGLE | {(0, 1): 2**62}}, "overflow"),
        (TRIANGLE, 3, ODD | {"cycle_edges": [1, -2, -3]}, "even number of minus signs"),
        (TRIANGLE, 3, ODD | {"cycle_edges": [-1, -2, -2]}, "not closed"),
        (TRIANGLE, 3, ODD | {"cycle_edges": [-1, -2, -4]}, "no such edge"),
        (TRIANGLE, 3, ODD | {"cycle_weights": [-1]}, "negative weight"),
        (TRIANGLE, 3, ODD | {"cycle_weights": [2**62]}, "overflow"),
        (TRIANGLE, 3, {"rules": (Rule.ELIMINATE,), "orders": [0, 0, 1]}, "each vertex once"),
        (
            TRIANGLE | {(0, 0): 1},
            3,
            {"rules": (Rule.ELIMINATE,), "orders": [0, 1, 2]},
            "two-valued",
        ),
        (TRIANGLE | {(0, 0): 1}, 3, {"rules": (Rule.PAIR,), "variables": [0]}, "not two-valued"),
        (TRIANGLE, 3, {"rules": (Rule.PAIR, Rule.PAIR), "variables": [0, 0]}, "already fixed"),
        (TRIANGLE, 3, {"rules": (Rule.PAIR, Rule.CYCLES), "variables": [0, -1]}, "do not cover"),
        (TRIANGLE, 3, {"rules": (Rule.ENUMERATE,)}, "no rule 8 for a graph"),
    ],
)
def test_a_false_step_is_rejected(terms, left, arrays, cause):
    assert cause in verdict(terms, left, **arrays).cause


def test_parts_must_share_no_product_and_no_row():
    result = proved(problem := copies(problems.knapsack(22), 3))
    A, Q = problem.A_ub.copy(), problem.Q.copy()
    A[0, -1] = Q[0, -1] = Q[-1, 0] = 1
    for change, cause in (({"A_ub": A}, "a row joins"), ({"Q": Q}, "a product joins")):
        pointless = {"x": None, "objective": None, "status": "node_limit"}
        assert (
            cause in verify(replace(result, problem=replace(problem, **change), **pointless)).cause
        )
    graph = replace(result.proof, graph_exponent=np.array([0]))
    assert "with rows is no graph" in verify(replace(result, proof=graph)).cause


@pytest.mark.parametrize("way", [0, 2, 7])
def test_no_damage_to_a_proof_makes_it_prove_too_much(way):
    random, accepted = np.random.default_rng(way), 0
    for seed in range(6):
        h, J = random_spins(seed)
        J[:, -4:] *= random.random((14, 4)) < 0.4  # so that some vertices are removed
        with as_if_large(way):
            honest, optimum = proved(hpcqp.ising(h, J)), least_energy(h, J)
        names = [name for name, array in vars(honest.proof).items() if array.size]
        for _ in range(60):
            array = getattr(honest.proof, name := random.choice(names)).copy()
            at = random.integers(array.size)
            array.flat[at] = random.choice(
                [array.flat[at] + 1, -array.flat[at], 0, array.flat[at] * 2]
            )
            modest = {"x": None, "objective": None, "bound": -1e30, "status": "node_limit"}
            found = verify(replace(honest, proof=replace(honest.proof, **{name: array}), **modest))
            accepted += found.valid
            assert not found.valid or found.bound <= optimum
    assert 0 < accepted < 360


def test_a_dense_part_may_have_weights_over_the_limit_on_a_coefficient():
    problem, least = hpcqp.BoxQP([[0, 1], [1, 0]], 0, -(2.0**70), 2.0**70), -(2.0**140)
    arrays = {
        "graph_exponent": [140],
        "graph_ends": [(0, 1)],
        "graph_weights": [1],
        "parts": [0],
        "rules": [Rule.DENSE, Rule.ENUMERATE],
        "variables": [-1, -1],
    }
    proof = replace(NO_PROOF, **{key: np.array(each) for key, each in arrays.items()})
    assert verify(replace(result_of(problem, [0, 0], least), proof=proof)).bound == least
