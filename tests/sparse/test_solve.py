"""Reduce, solve the parts, restore: by each method, against enumeration."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse

import hpcqp
from hpcqp.model.generator import random_instance
from hpcqp.model.proof_record import Reduction, Rule
from hpcqp.parallel.ranks import Ranks
from hpcqp.search.sparse import evaluation
from tests.proof.trials import as_if_large
from tests.rows import problems
from tests.sparse.graphs import copies, least_energy, proved, spin_glass, torus
from tests.support import INSTANCES, branching_problem, listed_instances, needs_shared


def random_spins(seed, n=14):
    random = np.random.default_rng(seed)
    sizes = random.choice([1, 3, 1000])
    J = np.triu(random.integers(-sizes, sizes + 1, (n, n)) * (random.random((n, n)) < 0.55), 1)
    J = np.abs(J) + np.triu(J == 0, 1) * (seed % 5 == 4) if seed % 2 == 0 else J  # frustrated
    return random.integers(-sizes, sizes + 1, n) * (random.random(n) < seed % 3 / 2), J


@pytest.mark.parametrize(
    ("way", "rule"), [(0, Rule.ELIMINATE), (2, Rule.DENSE), (4, Rule.CYCLES), (7, Rule.PAIR)]
)
def test_each_method_finds_the_least_energy(way, rule):
    used = set()
    for seed in range(25):
        h, J = random_spins(seed)
        with as_if_large(way):
            result = proved(hpcqp.ising(h, J))
        assert (result.status, result.bound) == ("optimal", least_energy(h, J))
        assert result.objective == result.bound
        used |= set(result.proof.rules.tolist())
    assert rule in used


def test_a_chain_of_blocks_is_put_together_again():
    """Each block shares a vertex with an earlier one, and no vertex can be removed."""
    random, edges, least, n = np.random.default_rng(0), {}, 0, 1
    for _ in range(30):
        J = np.triu(random.choice([-3, -2, 2, 3], (size := random.integers(6, 11),) * 2), 1)
        members, n = [random.integers(n), *range(n, n + size - 1)], n + size - 1
        edges |= {(members[i], members[j]): J[i, j] for i, j in np.argwhere(J)}
        least += least_energy(np.zeros(size, int), J)
    result = proved(hpcqp.ising({}, edges))
    assert result.objective == result.bound == least and len(set(result.proof.parts)) > 10


def test_a_tree_needs_no_node_and_convex_leaves_settle_inside():
    n = 300
    links = scipy.sparse.coo_array(
        (np.ones(n - 1), (np.arange(1, n), np.arange(1, n) // 2)), (n, n)
    )
    result = proved(hpcqp.ising(None, links))
    assert (result.status, result.nodes, result.objective) == ("optimal", 0, 1 - n)

    result = proved(hpcqp.BoxQP(scipy.sparse.eye_array(n) * 3, -1))
    assert result.nodes == 0 and set(result.proof.reductions[:, 0]) == {Reduction.SETTLE}
    assert result.x == pytest.approx(1 / 3, rel=1e-14) and result.gap < 1e-12


@pytest.mark.parametrize(
    "problem",
    [random_instance(30, 80, 1), problems.knapsack(22), problems.concave_on_a_polytope(6)],
    ids=["box", "knapsack", "polytope"],
)
def test_independent_copies_are_solved_one_by_one(problem):
    one, many = proved(problem), proved(copies(problem, 12))
    assert many.status == "optimal" and many.objective == pytest.approx(
        12 * one.objective, rel=2e-4
    )
    assert many.nodes <= 24 * one.nodes and len(set(many.proof.parts)) >= 12


def test_one_infeasible_part_is_enough():
    many = copies(problems.knapsack(22), 3)
    result = proved(replace(many, b_ub=many.b_ub * [1, -1, 1]))
    assert (result.status, result.x) == ("infeasible", None)


@pytest.mark.parametrize("has_rows", [False, True])
def test_the_gap_holds_for_the_sum_when_the_parts_cancel(has_rows):
    one = problems.concave_on_a_polytope(6) if has_rows else random_instance(30, 80, 1)
    many = replace(copies(one, 10), constant=-10 * proved(one, rel_gap=1e-9).objective + 0.5)
    result = proved(many, rel_gap=1e-3)
    assert result.status == "optimal" and abs(result.objective - result.bound) <= 1e-3


def test_where_a_graph_would_round_too_much_the_exact_data_are_used():
    Q = np.kron(np.eye(30), [[2, -2], [-2, 2]])
    result = proved(hpcqp.BoxQP(Q, np.tile([-1e-6, 0], 30), -1e9, 1e9))
    assert result.status == "optimal" and result.objective == pytest.approx(-30_000, rel=1e-4)
    assert not result.proof.graph_exponent.size


@pytest.mark.parametrize("limit", [{"node_limit": 0}, {"node_limit": 3}, {"time_limit": 0}])
def test_a_stopped_search_has_a_point_and_a_bound_for_every_part(limit):
    J = scipy.sparse.block_diag([torus(5, 5, seed) for seed in range(8)])
    problem = hpcqp.ising(None, J)
    result, optimum = proved(problem, **limit), proved(problem)
    assert result.status in limit and result.bound < optimum.objective <= result.objective
    assert proved(problem, start=optimum.x, **limit).objective == optimum.objective


@pytest.mark.parametrize("kind", ["graph", "components"])
def test_parts_survive_checkpoints(kind, tmp_path):
    problem = copies(problems.knapsack(22, 3), 4)
    if kind == "graph":
        cut = scipy.sparse.triu(branching_problem().Q)
        problem = hpcqp.ising(None, scipy.sparse.block_diag([cut, torus(20, 20), torus(4, 5)]))
    stages = [proved(problem, output=tmp_path, node_limit=1)]
    while stages[-1].status == "node_limit":
        stages.append(proved(problem, output=tmp_path, resume=True, node_limit=len(stages)))
    assert len(stages) > 2 and len({stage.search_id for stage in stages}) == 1
    assert stages[-1].objective == stages[-1].bound == proved(problem).objective


def test_parts_are_shared_among_the_ranks():
    problem = copies(branching_problem(), 4)
    result = proved(problem, workers=2)
    assert result.objective == 4 * proved(branching_problem()).objective and result.rank_nodes.all()


def test_a_rank_that_waits_for_the_root_looks_for_points(monkeypatch):
    loans, assign = [], Ranks.assign
    monkeypatch.setattr(Ranks, "assign", lambda *all: (loans.append(all[2].loan), assign(*all)))
    result = proved(spin_glass(30, 30), workers=2)
    assert result.status == "optimal" and any(loan.node is None for loan in loans)


def test_a_part_that_is_too_large_to_split_ends_with_its_bound(monkeypatch):
    monkeypatch.setattr(evaluation, "MOST_DENSE_VARIABLES", 100)
    monkeypatch.setattr(evaluation, "AFFORDABLY_DENSE", 100)
    monkeypatch.setattr("hpcqp.search.answer.MOST_DENSE_VARIABLES", 100)
    J = torus(25, 25)
    result = proved(hpcqp.BoxQP(J + J.T + 2 * scipy.sparse.eye_array(625), 0, -1, 1))
    assert result.status == "precision_limit" and "too large to be split" in result.warnings[0]


def test_a_seed_repeats_its_run():
    first, second = (proved(spin_glass(24, 24), seed=3) for _ in range(2))
    assert np.array_equal(first.x, second.x) and first.nodes == second.nodes


def test_annealing_finds_a_planted_point_before_any_branching():
    random = np.random.default_rng(0)
    planted, J = (
        random.choice([-1, 1], 400),
        scipy.sparse.random_array((400, 400), density=0.2, rng=random),
    )
    J = scipy.sparse.triu(J, 1).tocoo()
    J.data = -planted[J.row] * planted[J.col] * np.where(J.data < 0.35, -1.0, 1.0)
    result = proved(hpcqp.ising(None, J), node_limit=1)
    assert result.objective <= planted @ J @ planted


@needs_shared
@pytest.mark.parametrize("name", ["G11.txt", "G32.txt", "QPLIB_5755.lp", "imgseg_138032_s8r.mc"])
def test_published_optima(name):
    (optimum,) = (int(row["optimum"]) for row in listed_instances("sparse/") if row["file"] == name)
    result = proved(
        hpcqp.read(INSTANCES / "sparse" / name, format=None if ".lp" in name else "maxcut")
    )
    assert result.objective == result.bound == optimum


def test_a_long_strip_is_bounded_first_and_then_eliminated(monkeypatch):
    monkeypatch.setattr(evaluation, "QUICKLY_ORDERED", 100)
    monkeypatch.setattr("hpcqp.search.sparse.stage._FIRST_WORK", 1)
    result = proved(spin_glass(4, 600))
    assert result.status == "optimal" and result.proof.rules.tolist() == [Rule.ELIMINATE]


def test_the_root_finds_odd_cycles_that_go_round_the_whole_graph():
    # The shortest has 87 edges. At best 8 edges, of weight 50 in all, stay uncut.
    ring = hpcqp.maxcut([(i, (i + step) % 601, step) for i in range(601) for step in (1, 7)])
    assert 4808 - 50 <= proved(ring, node_limit=1).bound < 4808 - 40
