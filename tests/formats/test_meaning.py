"""Each format's signs and factors of two, against the formula that defines it."""

import gzip
import io

import numpy as np
import pytest

import hpcqp
from tests.formats import samples
from tests.formats.samples import (
    GRAPH,
    LP,
    MATRIX,
    MIXED,
    MPS,
    QPLIB,
    QUBO,
    SAMPLES,
    SPAR,
    THESIS,
    VECTOR,
    edited,
    read,
    value_at,
)


@pytest.mark.parametrize("name", SAMPLES)
def test_sample_is_its_problem(tmp_path, name):
    text, expected = SAMPLES[name]
    problem, warnings = read(tmp_path, name, text)
    assert (problem.hash, problem.variable_names) == (expected.hash, expected.variable_names)
    assert not warnings


def test_thesis_objective(tmp_path):
    x = np.array([0.5, -1, 0.25])
    problem, _ = read(tmp_path, "a.txt", THESIS)
    assert value_at(problem, x) == x @ MATRIX @ x + 2 * VECTOR @ x - 1.5


def test_qubo_counts_each_off_diagonal_entry_twice(tmp_path):
    problem, _ = read(tmp_path, "a.sparse", QUBO)
    for x in samples.corners(3):
        assert value_at(problem, x) == -100 * x[0] + 53 * x[0] * x[1] - 6 * x[1] * x[2] + 15 * x[2]


def test_graph_objective_is_the_weight_of_the_cut(tmp_path):
    problem, _ = read(tmp_path, "G1", GRAPH)
    edges = np.loadtxt(io.StringIO(GRAPH), skiprows=1)
    for x in samples.corners(4):
        assert value_at(problem, x) == sum(w for i, j, w in edges if x[int(i) - 1] != x[int(j) - 1])


@pytest.mark.parametrize("name", [name for name in SAMPLES if name != "a.sparse"])
def test_content_alone_tells_the_format(tmp_path, name):
    text, expected = SAMPLES[name]
    assert read(tmp_path, "download", text)[0].hash == expected.hash


@pytest.mark.parametrize(
    ("file", "name"),
    [("be100.1.in", "be100.1"), ("A.IN.GZ", "A"), ("g05_60.0", "g05_60.0"), ("x.in.txt", "x")],
)
def test_instance_name(tmp_path, file, name):
    assert read(tmp_path, file, SPAR)[0].name == name


def test_format_given_beats_the_name(tmp_path):
    assert read(tmp_path, "a.in", THESIS, format="thesis")[0].hash == SAMPLES["a.txt"][1].hash
    assert read(tmp_path, "a.txt", QUBO, format="qubo")[0].hash == SAMPLES["a.sparse"][1].hash


def test_sense_replaces_the_files_own_with_a_warning(tmp_path):
    problem, warnings = read(tmp_path, "a.in", SPAR, sense="min")
    assert (problem.sense, warnings) == ("min", [])
    problem, warnings = read(tmp_path, "a.lp", LP, sense="min")
    assert problem.sense == "min" and (problem.Q == MIXED.Q).all()
    assert "the file's own is max" in warnings[0]
    assert not read(tmp_path, "a.lp", LP, sense="max")[1]


@pytest.mark.parametrize(
    ("name", "text", "Q", "warning"),
    [
        ("a.in", "2\n0 0\n0 2\n0 0\n", [[0, 1], [1, 0]], "triangular"),
        ("a.in", "2\n0 0\n1 2\n4 3\n", [[1, 3], [3, 3]], "not symmetric"),
        ("a.txt", "2\n1 2\n4 3\n0 7\n9\n", [[2, 6], [6, 6]], "not symmetric"),
        ("a.sparse", "2 3\n1 1 1\n1 2 3\n2 1 3\n", [[2, 6], [6, 0]], "both triangles"),
        ("a.mc", "2 2\n1 2 3\n1 2 1\n", [[0, -8], [-8, 0]], "repeated edges add up"),
        ("a.mc", "2 2\n1 1 3\n1 2 1\n", [[0, -2], [-2, 0]], "loops are left out"),
        ("a.mps", edited(MPS, "QUADOBJ", "QMATRIX"), (MIXED.Q + np.diag([35, 0, 0])) / 2, "once"),
        ("a.mps", edited(MPS, "OBJSENSE\n    MAX", "*SENSE:Maximize"), MIXED.Q, "sense max"),
    ],
)
def test_an_assumption_is_stated(tmp_path, name, text, Q, warning):
    problem, (said,) = read(tmp_path, name, text)
    assert np.array_equal(problem.Q, Q)
    assert warning in said and name in said


def test_python_gets_a_warning_at_its_own_line(tmp_path):
    (tmp_path / "a.in").write_text("2\n0 0\n1 2\n4 3\n")
    with pytest.warns(UserWarning, match=r"a\.in: Q is not symmetric") as caught:
        hpcqp.read(tmp_path / "a.in")
    assert caught[0].filename == __file__


PRODUCTS = "+ [ 35 x[0] ^2 - 12.5 x[0] * on + y * on ] / 2"
PYOMO = "c_e_ONE_VAR_CONSTANT:\n+1 ONE_VAR_CONSTANT\n= 1\n"


@pytest.mark.parametrize(
    ("name", "edits"),
    [
        ("a.lp", {PRODUCTS: "-[-35x[0]*x[0]+12.5on*x[0]-y*on]/2"}),
        ("a.lp", {PRODUCTS: "+ [ 17.5 x[0]^2 ] + [ on * y - 6 on * x[0]\n - 6.5 on * x[0]]\n/ 2"}),
        (
            "a.lp",
            {"Maximize\n gain:": "MAX", "Subject To": "s.t.", "Binary\n": "bin", "End": "end"},
        ),
        ("a.lp", {"-2 <= x[0] <= 1": "1 >= x[0] >= -2", "y <= 4": "y free y => 0 4 > y"}),
        ("a.lp", {"Binary": " on <= 1\nsemi\nGeneral"}),
        ("a.lp", {"- 1.5": "- 1.5 Constant", "Binary": " Constant = 1\nBinary"}),
        ("a.lp", {"- 1.5": "- 1.5 ONE_VAR_CONSTANT", "Bounds": PYOMO + "Bounds"}),
        ("a.mps", {"OBJSENSE\n    MAX": "OBJSENSE MAXIMIZE", " rhs gain": " gain"}),
        ("a.mps", {"QUADOBJ": "QMATRIX\n on x[0] -6.25\n on y 0.5"}),
        ("a.mps", {"QUADOBJ": " BV bnd on\nQSECTION gain"}),
        ("a.mps", {" M1 'MARKER' 'INTORG'\n": "", "QUADOBJ": " UI bnd on 1\nQUADOBJ"}),
        ("a.qplib", {"1\n2 1\n": "1\n2 2\n", "2 1 -12.5": "1 2 -12.5 a remark"}),
        (
            "a.qplib",
            {
                "QMB": "QML",
                "3 # variables": "3\n0",
                "1.0E+30": "0\n1e30\n0\n0\n0\n0",
                "3 # names": "0\n0\n3",
            },
        ),
    ],
)
def test_dialects(tmp_path, name, edits):
    text = SAMPLES[name][0]
    for old, new in edits.items():
        text = edited(text, old, new)
    problem, warnings = read(tmp_path, name, text)
    assert (problem.hash, problem.variable_names) == (MIXED.hash, MIXED.variable_names)
    assert not warnings


def test_binary_qplib_has_no_bounds_or_types(tmp_path):
    text = QPLIB[: QPLIB.index("0 # default lower")].replace("QMB", "QBN") + "0\n" * 6
    problem, _ = read(tmp_path, "a.qplib", text)
    assert problem.hash == hpcqp.BoxQP(MIXED.Q, MIXED.c, 0, 1, -1.5, "max", binary=True).hash


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_npz(tmp_path, save, pack):
    keys = ("Q", "c", "lower", "upper", "constant", "sense", "binary", "variable_names")
    save(buffer := io.BytesIO(), **{key: getattr(MIXED, key) for key in keys})
    problem, _ = read(tmp_path, "a.npz", pack(buffer.getvalue()))
    assert (problem.hash, problem.variable_names) == (MIXED.hash, MIXED.variable_names)


def test_npz_has_the_defaults_of_boxqp(tmp_path):
    np.savez(tmp_path / "a.npz", Q=MATRIX, c=VECTOR)
    assert hpcqp.read(tmp_path / "a.npz").hash == hpcqp.BoxQP(MATRIX, VECTOR).hash
