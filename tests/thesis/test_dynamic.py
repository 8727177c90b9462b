"""Adding violated products, and handing them down."""

from dataclasses import replace

import numpy as np
import pytest

import hpcqp
from hpcqp.formats import thesis
from hpcqp.relaxations.thesis import limits, node
from hpcqp.relaxations.thesis.dynamic import WorkingSet
from hpcqp.relaxations.thesis.products import pattern_of
from hpcqp.relaxations.thesis.sdp import sdp_of
from tests.support import json_lines, run
from tests.thesis.nodes import bound_of, node_of, off_centre_problem, relax, size_of


@pytest.fixture
def sizes(monkeypatch):
    """The number of products in each SDP that is solved."""
    seen, solve = [], node.solve_directly

    def counting(sdp, *rest):
        seen.append(int(sdp.pattern.sum()))
        return solve(sdp, *rest)

    monkeypatch.setattr(node, "solve_directly", counting)
    return seen


def limit_products(monkeypatch, **changes):
    monkeypatch.setitem(limits.LIMITS, "cvxopt", replace(limits.LIMITS["cvxopt"], **changes))


@pytest.mark.parametrize("seed", range(4))
def test_dynamic_reaches_the_full_bound_with_fewer_products(seed, sizes):
    sub = node_of(off_centre_problem(16, seed))
    dynamic = bound_of(sub, "dynamic")
    assert sizes[0] == 16
    assert max(sizes) < 0.6 * 16 * 31
    assert abs(dynamic - bound_of(sub, "full")) < 3e-7 * size_of(sub)


@pytest.mark.parametrize("relaxation", ["block", "full"])
def test_a_relaxation_too_large_for_one_sdp_keeps_its_own_bound(relaxation, monkeypatch, sizes):
    sub = node_of(off_centre_problem(14, 1))
    assert bound_of(sub, "full") - bound_of(sub, "block") > 1e-4 * size_of(sub)
    expected = bound_of(sub, relaxation)
    limit_products(monkeypatch, products_at_once=50)
    sizes.clear()
    assert abs(bound_of(sub, relaxation) - expected) < 3e-7 * size_of(sub)
    assert max(sizes) < pattern_of(relaxation, 14).sum()


def test_the_limit_on_products_holds_and_the_bound_still_gains(monkeypatch, sizes):
    sub = node_of(off_centre_problem(14, 1))
    weakest, strongest = bound_of(sub, "diag"), bound_of(sub, "full")
    limit_products(monkeypatch, products=25)
    sizes.clear()
    assert weakest + 1e-3 < bound_of(sub, "dynamic") < strongest
    assert max(sizes) == 25


def test_inherited_products_follow_their_variables_when_one_is_fixed():
    # (1 + w_0)(1 - w_3), (1 - w_2)(1 - w_3) and (1 + w_1)(1 + w_2), with w_1 now fixed
    warm = {"products": np.array([[1, -4], [-3, -4], [2, 3]], np.int16)}
    sub = node_of(off_centre_problem(4, 0), (np.zeros(4), np.array([1.0, 0, 1, 1])))
    inherited = WorkingSet(sdp_of(sub, "full"), sub, warm, 100).pattern
    assert np.argwhere(inherited & ~pattern_of("diag", 3)).tolist() == [[0, 5], [4, 5]]


@pytest.mark.parametrize(("low", "high"), [(0.5, 1.0), (1.0, 1.0)])
def test_a_child_starts_from_its_parents_products(low, high, sizes):
    problem = off_centre_problem(14, 1)
    parent, _ = relax(node_of(problem), "dynamic")
    box = np.zeros(14), np.ones(14)
    box[0][3], box[1][3] = low, high
    sub = node_of(problem, box)
    sizes.clear()
    child, _ = relax(sub, "dynamic", parent.warm)
    kept = low < high or (np.abs(parent.warm["products"]) != 4).all(axis=1)
    inherited = np.broadcast_to(kept, len(parent.warm["products"])).sum()
    assert inherited > 0
    assert sizes[0] == len(sub.variables) + inherited
    assert abs(child.certificate.bound - bound_of(sub, "full")) < 3e-7 * size_of(sub)


def test_inherited_products_survive_a_checkpoint(tmp_path):
    problem = off_centre_problem(14, 1)
    (tmp_path / "a.txt").write_text(thesis.write(hpcqp.BoxQP(problem.Q, 0.1, -1, 1)))
    words = "solve", "a.txt", "--relaxation", "dynamic", "--json"
    (first,) = json_lines(run(*words, "--node-limit", 2, cwd=tmp_path))
    (second,) = json_lines(run(*words, "--resume", cwd=tmp_path))
    whole = hpcqp.solve(hpcqp.read(tmp_path / "a.txt"), relaxation="dynamic")
    assert (first["status"], second["status"]) == ("node_limit", "optimal")
    assert (second["nodes"], second["bound"]) == (whole.nodes, whole.bound)
    assert hpcqp.verify(tmp_path / second["result_file"]).valid
