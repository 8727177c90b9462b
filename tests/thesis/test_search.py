"""Whole searches on one rank: optima, proofs, and the thesis's split counts."""

import numpy as np
import pytest

import hpcqp
from hpcqp.model.proof_record import Rule
from tests.proof.families import FAMILIES
from tests.proof.trials import run_trial
from tests.support import INSTANCES, enumerated_optimum, needs_shared
from tests.thesis.nodes import RELAXATIONS, off_centre_problem


@pytest.mark.parametrize("relaxation", RELAXATIONS)
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"branching": "longest", "schedule": "multisection"},
        {"sdp_solver": "picos"},
        {"textbook": True, "branching": "sensitivity", "schedule": "multisection"},
        {"textbook": True, "branching": "longest"},
    ],
    ids=lambda settings: "-".join(map(str, settings.values())),
)
def test_every_method_proves_the_optimum(relaxation, settings):
    for seed, sense in enumerate(("min", "max")):
        problem, sign = off_centre_problem(6, seed, sense=sense), (1, -1)[seed]
        result = hpcqp.solve(problem, relaxation=relaxation, rel_gap=0, abs_gap=0.01, **settings)
        optimum = sign * enumerated_optimum(problem)
        assert result.status == "optimal"
        assert sign * result.bound <= optimum <= sign * result.objective + 1e-9
        assert abs(result.objective - result.bound) <= 0.01
        assert hpcqp.verify(result).valid


@pytest.mark.parametrize("family", FAMILIES)
def test_awkward_data_never_give_a_wrong_bound_or_proof(family):
    for seed, relaxation in enumerate(RELAXATIONS):
        _, faults = run_trial(
            family, seed, relaxation=relaxation, textbook=seed % 2 == 0, node_limit=5
        )
        assert not faults


def test_only_without_textbook_are_there_endpoints_and_local_search():
    problem = off_centre_problem(14, 0)
    plain, textbook = (hpcqp.solve(problem, relaxation="diag", textbook=t) for t in (False, True))
    assert set(textbook.proof.rules) == {Rule.LEAF, Rule.BISECT}
    assert Rule.ENDPOINTS in plain.proof.rules
    assert plain.history[0].objective < textbook.history[0].objective - 1
    assert plain.nodes < textbook.nodes


@pytest.mark.parametrize("relaxation", RELAXATIONS)
def test_a_tight_gap_is_met(relaxation):
    problem = off_centre_problem(7, 1)
    result = hpcqp.solve(problem, relaxation=relaxation, rel_gap=1e-9, abs_gap=0, node_limit=500)
    assert (result.status, result.warnings) == ("optimal", ())
    assert result.objective == pytest.approx(enumerated_optimum(problem), rel=1e-9)


def test_sensitivity_needs_fewer_splits_than_the_longest_edge():
    splits = [
        [
            hpcqp.solve(off_centre_problem(14, seed), textbook=True, branching=rule).splits
            for rule in ("sensitivity", "longest")
        ]
        for seed in range(3)
    ]
    by_sensitivity, by_longest_edge = np.sum(splits, axis=0)
    assert 2 * by_sensitivity < by_longest_edge


@needs_shared
@pytest.mark.parametrize(
    ("name", "branching", "splits", "root", "optimum"),
    [
        ("spar020-100-1", "longest", 51, 739.388, 706.5),
        ("spar020-100-1", "sensitivity", 10, 739.388, 706.5),
        ("spar030-100-2", "longest", 92, 1365.319, 1260.5),
        ("spar030-100-2", "sensitivity", 34, 1365.319, 1260.5),
    ],
)
def test_split_counts_of_tables_4_1_and_4_2(name, branching, splits, root, optimum):
    problem = hpcqp.read(INSTANCES / "spar" / f"{name}.in")
    result = hpcqp.solve(problem, textbook=True, branching=branching, abs_gap=0.1, rel_gap=0)
    assert result.splits == splits
    assert round(result.history[0].bound, 3) == root
    assert optimum - 0.1 < result.objective <= optimum <= result.bound
