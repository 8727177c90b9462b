"""The stored problem is the file's, where doubles would round a sum or a whole number."""

import json
from fractions import Fraction

import numpy as np
import picos
import pytest
import scipy.io
import scipy.sparse

import hpcqp
from hpcqp.model.problem import corrections_of
from tests.formats.samples import corners, exact_value, read
from tests.formats.test_writing import written

ODD, HUGE = 2**53 + 1, 10**25 + 1
BINARY = "Binary\n x y\nEnd\n"
MPS = "ROWS\n N o\nCOLUMNS\n x o {}\n y o 0\nRHS\n r o {}\nBOUNDS\n BV b x\n BV b y\n{}\nENDATA\n"
QPLIB = f"a\nQBN\nminimize\n2\n3\n2 1 {ODD}\n2 1 1\n1 2 0.5\n0\n1\n1 {ODD}\n{ODD}\n1e30" + "\n0" * 6
BQM = {
    **{"type": "BinaryQuadraticModel", "version": {"bqm_schema": "3.0.0"}, "use_bytes": False},
    **{"variable_labels": [0, 1], "variable_type": "BINARY", "linear_biases": [ODD, 0.5]},
    **{"quadratic_biases": [1e16, 1], "quadratic_head": [0, 1], "quadratic_tail": [1, 0]},
    "offset": ODD,
}
BANNER = "%%MatrixMarket matrix"
# Each file with its format, and its objective at a corner.
FILES = [
    (
        "in",
        f"2\n{ODD} 0\n0 1e16\n1 {HUGE}\n",
        lambda x, y: ODD * x + Fraction((10**16 + 1) * x * y + HUGE * y, 2),
    ),
    (
        "thesis",
        f"2\n0 {ODD}\n{ODD} 0\n{ODD}.0 0\n{ODD}\n",
        lambda x, y: ODD * (2 * x * y + 2 * x + 1),
    ),
    (
        "qubo",
        f"# ObjectiveOffset {ODD}\n2 2\n1 2 {HUGE}\n2 2 -{ODD}\n",
        lambda x, y: 2 * HUGE * x * y + ODD * (1 - y),
    ),
    ("qubo", "2 2\n1 2 1e16\n2 1 1\n", lambda x, y: (10**16 + 1) * x * y),
    ("maxcut", f"2 2\n1 2 {ODD}\n1 2 0.5\n", lambda x, y: (ODD + Fraction(1, 2)) * (x != y)),
    ("edges", f"a b {HUGE}\n", lambda x, y: HUGE * (x != y)),
    ("ising", f"2 3\n0 0 {ODD}\n0 1 1e16\n1 0 1\n", lambda x, y: ODD * x + (10**16 + 1) * x * y),
    ("qbsolv", f"p qubo 0 2 1 1\n1 1 {ODD}\n0 1 {ODD}\n", lambda x, y: ODD * (y + x * y)),
    ("dimod", json.dumps(BQM), lambda x, y: ODD * (x + 1) + Fraction(y, 2) + (10**16 + 1) * x * y),
    ("matrix", f"{ODD},1e16\n1,0\n", lambda x, y: ODD * x + (10**16 + 1) * x * y),
    ("matrix", f"{BANNER} array real symmetric\n2 2\n0\n{ODD}\n0\n", lambda x, y: 2 * ODD * x * y),
    (
        "matrix",
        f"{BANNER} coordinate real general\n2 2 2\n1 2 {ODD}\n2 1 2\n",
        lambda x, y: (ODD + 2) * x * y,
    ),
    ("qplib", QPLIB, lambda x, y: (ODD + Fraction(3, 2)) / 2 * x * y + ODD * (x + 1)),
    (
        "lp",
        f"min 1e16 x + x - 1e16 x + {ODD} + [ {HUGE} x * y + y * x ] / 2\n{BINARY}",
        lambda x, y: x + ODD + Fraction(HUGE + 1, 2) * x * y,
    ),
    (
        "lp",
        f"min t\nst\n 4 t - {ODD} x + [ -1e16 x * y - x * y ] >= 1\nBounds\n t free\n{BINARY}",
        lambda x, y: Fraction(1 + ODD * x + (10**16 + 1) * x * y, 4),
    ),
    (
        "mps",
        MPS.format(ODD, ODD, f"QUADOBJ\n y y {ODD}\n x y 1e16\n x y 1"),
        lambda x, y: ODD * (x - 1 + Fraction(y, 2)) + (10**16 + 1) * x * y,
    ),
]


def assert_is(problem, objective):
    for x in corners(2):
        assert exact_value(problem, x.tolist()) == objective(*x.tolist())


@pytest.mark.parametrize(("format", "text", "objective"), FILES, ids=[file[0] for file in FILES])
def test_text(tmp_path, format, text, objective):
    problem, _ = read(tmp_path, "a", text, format=format, sense="max")
    assert_is(problem, objective)
    assert_is(hpcqp.read(written(tmp_path, problem, "h5")[0]), objective)
    assert_is(hpcqp.read(written(tmp_path, problem, "lp")[0]), objective)


@pytest.mark.filterwarnings("ignore:.*Q is triangular")
def test_arrays(tmp_path):
    Q = np.array([[0, ODD], [0, 0]])
    np.savez(tmp_path / "a.npz", Q=Q, c=[ODD, 0], A_ub=[[2, 0]], b_ub=[2])
    scipy.io.savemat(tmp_path / "a.mat", {"H": Q, "f": [ODD, 0], "lb": [0, 0], "ub": [1, 1]})
    for name in ("a.npz", "a.mat"):
        assert_is(hpcqp.read(tmp_path / name), lambda x, y: Fraction(ODD * x * y, 2) + ODD * x)
    np.save(tmp_path / "b.npy", Q)
    repeated = scipy.sparse.coo_array(([ODD + 2, -2], ([0, 0], [1, 1])), shape=(2, 2))
    scipy.sparse.save_npz(tmp_path / "b.npz", repeated)
    for name in ("b.npy", "b.npz"):
        assert_is(hpcqp.read(tmp_path / name, format="matrix"), lambda x, y: ODD * x * y)


def test_picos():
    x, model = picos.BinaryVariable("x", 2), picos.Problem()
    model.set_objective("min", 1e16 * x[0] * x[1] + 2 * x[1])
    assert_is(hpcqp.from_picos(model), lambda x, y: 10**16 * x * y + 2 * y)


@pytest.mark.parametrize(
    ("format", "text"), [("lp", "max {} x + 0 y\n" + BINARY), ("edges", "a b {}")]
)
def test_a_number_too_long_for_two_doubles_widens_the_bound(tmp_path, format, text):
    problem, _ = read(tmp_path, "a", text.format(number := 10**39 + 10**20 + 1), format=format)
    assert 0 < abs(exact_value(problem, [1, 0]) - number) <= corrections_of(problem).leftover
    assert "not exactly the problem" in written(tmp_path, problem, "lp")[1]


def test_an_objective_that_its_row_divides_by_three(tmp_path):
    text = f"min t\nst\n 3 t - x + [ - x * y ] >= 0\nBounds\n t free\n{BINARY}"
    problem, _ = read(tmp_path, "a.lp", text)
    error = abs(exact_value(problem, [1, 1]) - Fraction(2, 3))
    assert 0 < error <= corrections_of(problem).leftover < 1e-30


@pytest.mark.parametrize("format", ["lp", "mps", "in", "thesis"])
def test_a_writer_speaks_of_corrections_only_if_they_are_material(tmp_path, format):
    heavy = hpcqp.maxcut([(1, 2, -1e16), (3, 4, -1e16), (1, 3, 1)])
    assert "exact" in written(tmp_path, heavy, format)[1]
    ordinary = hpcqp.maxcut([("a", "b", 0.1), ("a", "c", 0.2)])
    assert corrections_of(ordinary) and "exact" not in written(tmp_path, ordinary, format)[1]


def test_decimals_are_the_nearest_doubles_and_raise_no_warning(tmp_path):
    text = f"min 0.1 x + 0.2 x + 1e23 y + 9007199254740993e0\n{BINARY}"
    problem, warnings = read(tmp_path, "a.lp", text)
    assert (problem.c.tolist(), problem.constant, warnings) == ([0.1 + 0.2, 1e23], 2**53, [])
    assert exact_value(problem, [1, 0]) == Fraction(0.1) + Fraction(0.2) + 2**53
    assert not corrections_of(problem).are_material
