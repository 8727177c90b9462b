"""The structured KKT solver, against cvxopt's own."""

from dataclasses import replace

import numpy as np
import pytest
from cvxopt import matrix, misc, spmatrix

from hpcqp.relaxations.thesis.aggregates import aggregated
from hpcqp.relaxations.thesis.cholesky import factorise, solve_factorised
from hpcqp.relaxations.thesis.cone import ConeProgram
from hpcqp.relaxations.thesis.kkt import StructuredKkt
from hpcqp.relaxations.thesis.pace import Pace
from hpcqp.relaxations.thesis.sdp import sdp_of
from hpcqp.relaxations.thesis.start import central_start, descended_start
from tests.thesis.nodes import FIXED, FakeMonitor, node_of, off_centre_problem


def some_aggregates(n):
    cuts = np.array([[1, 2, -3, 0, 0], [2, -4, 5, 0, 0], [1, -2, 3, 4, 6], [2, 3, 4, -5, 6]])
    return aggregated(cuts, np.array([1.0, 4.0, 2.0, 3.0]), n + 1)


def program_of(relaxation, n, **parts):
    sub = node_of(off_centre_problem(n, 0))
    return ConeProgram(replace(sdp_of(sub, relaxation), **parts))


def matrix_G(program):
    columns = [program.slack(0 * u) - program.slack(u) for u in np.eye(program.count + 1)]
    return matrix(np.transpose(columns))


@pytest.mark.parametrize("n", [5, 50])
def test_the_operator_G_and_its_transpose_agree(n):
    rng, program = np.random.default_rng(0), program_of("tridiag", n, aggregates=some_aggregates(n))
    G, X = np.array(matrix_G(program)), rng.normal(size=(n + 1, n + 1))
    u, z = rng.normal(size=G.shape[1]), np.append(rng.normal(size=program.count), X + X.T)
    for trans, given, other, product in (("N", u, z, G @ u), ("T", z, u, G.T @ z)):
        result = matrix(other)
        program.G(matrix(given), result, alpha=2.0, beta=-3.0, trans=trans)
        assert np.ravel(result) == pytest.approx(2 * product - 3 * other, abs=1e-10)


# With 10 variables, full has 190 products, so that aggregates lie across two Cholesky panels.
@pytest.mark.parametrize(
    ("relaxation", "n", "parts"),
    [
        *((relaxation, 11, {}) for relaxation in FIXED),
        ("diag", 11, {"aggregates": some_aggregates(11)}),
        ("full", 10, {"aggregates": some_aggregates(10)}),
    ],
)
def test_it_solves_the_same_system_as_the_stock_solver(relaxation, n, parts):
    rng, program = np.random.default_rng(0), program_of(relaxation, n, **parts)
    count, m = program.count, program.m
    r, d = np.eye(m) + 0.2 * rng.normal(size=(m, m)), rng.uniform(0.5, 2, count)
    scaling = {"d": matrix(d), "di": matrix(1 / d), "v": [], "beta": []}
    scaling |= {"r": [matrix(r)], "rti": [matrix(np.linalg.inv(r).T)]}
    stock = misc.kkt_qr(matrix_G(program), program.dims, spmatrix([], [], [], (0, count + 1)))
    # z is not symmetric: only its lower triangle may be read.
    right_side, answers = (rng.normal(size=count + 1), rng.normal(size=count + m * m)), []
    for solver in (StructuredKkt(program, lambda: None), stock):
        x, z = map(matrix, right_side)
        solver(scaling)(x, matrix(0.0, (0, 1)), z)
        misc.symm(z, m, count)
        answers.append(np.append(x, z))
    assert answers[0] == pytest.approx(answers[1], abs=1e-9)


@pytest.mark.parametrize("relaxation", FIXED)
def test_starts_are_strictly_feasible(relaxation):
    program = program_of(relaxation, 9)
    starts = [central_start(program)]
    if relaxation == "diag":
        starts.append(descended_start(program, Pace(FakeMonitor())))
        assert starts[1].gap < 1e-2 * starts[0].gap
    for start in starts:
        s, z = matrix(start.s), matrix(start.z)
        assert np.abs(matrix_G(program).T * z + program.c).max() < 1e-12
        assert misc.max_step(s, program.dims) < 0
        assert misc.max_step(z, program.dims) < 0


def test_factorisation_in_panels_polls_and_finds_indefiniteness():
    rng, polls = np.random.default_rng(0), []
    root, right_side = rng.normal(size=(450, 500)), rng.normal(size=450)
    H = root @ root.T
    upper = factorise(450, lambda a, b: H[a:b, a:].copy(), lambda: polls.append(1))
    assert H @ solve_factorised(upper, right_side) == pytest.approx(right_side, abs=1e-9)
    assert len(polls) == 3
    H[440, 440] = -1
    with pytest.raises(ArithmeticError):
        factorise(450, lambda a, b: H[a:b, a:].copy(), lambda: None)
