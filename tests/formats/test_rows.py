"""Linear constraints in each format that has them, and objectives written as a row."""

import io

import numpy as np
import pytest
import scipy.io
import scipy.sparse

import hpcqp
from hpcqp.model.problem import relabelled
from tests.formats.samples import MIXED, ROWS, SAMPLES, edited, read, refusal
from tests.support import run

BAND = "band: -1 <= x - y <= 2.5"


def changed(name, edits):
    text = SAMPLES[name][0]
    for old, new in edits.items():
        text = edited(text, old, new)
    return text


@pytest.mark.parametrize(
    ("name", "edits"),
    [
        ("rows.lp", {BAND: "up: x - y <= 2.5\n down: x - y >= -1"}),
        ("rows.lp", {BAND: "2.5 >= x - y >= -1", "cap:": "", "low:": "", "tie:": "1:"}),
        (
            "rows.lp",
            {BAND: "r[1,2] : -1<=x-y<=2.5", "<= 4\n": "=< 4 "},
        ),
        ("rows.lp", {"x + 2 y <= 4": "y + x + 1 + y\n<=\n+5", "- 3 y": "- 3 y + [ 0 x * y ]"}),
        ("rows.lp", {"Bounds": " idle: x + y <= 1e30\n x + y >= -inf\nBounds"}),
        ("rows.lp", {" low:": "Lazy Constraints 2\n low:"}),
        (
            "rows.lp",
            {"cap: x": "cap: - Constant + x", "<= 4": "<= 3", "Binary": "Constant = 1\nBinary"},
        ),
        ("rows.mps", {"G band": "L band", "band -1\n": "band 2.5\n", "band 3.5": "band -3.5"}),
        ("rows.mps", {"G band": "E band"}),
        ("rows.mps", {"G band": "E band", "band -1\n": "band 2.5\n", "band 3.5": "band -3.5"}),
        ("rows.mps", {"E tie": "L tie", "rng band 3.5": "band 3.5 tie 0"}),
        ("rows.mps", {" L cap": " N spare\n L cap", " on tie 1": " on tie 1 spare 7"}),
        ("rows.mps", {"ROWS\n": "OBJNAME gain\nROWS\n N spare\n", " y tie -3": " y tie -3 tie 0"}),
        ("rows.mps", {" G low\n": "LAZYCONS\n G low\n", "FR bnd x": "LO bnd x -1e30"}),
        ("rows.qplib", {"QML": "QMQ", "-1.5\n": "-1.5\n0\n"}),
    ],
)
def test_dialects(tmp_path, name, edits):
    problem, warnings = read(tmp_path, name, changed(name, edits))
    assert (problem.hash, problem.variable_names, warnings) == (ROWS.hash, ROWS.variable_names, [])


@pytest.mark.parametrize(
    ("name", "edits", "cause"),
    [
        ("rows.lp", {"<= 4": "<= 4 on"}, "line 4: expected a new line after a constraint"),
        ("rows.lp", {"<= 4": "<= on"}, "line 4: 'on' is not a number"),
        ("rows.lp", {"<= 4": ""}, "line 5: expected + or -"),
        ("rows.lp", {"<= 2.5": ">= 2.5"}, "line 5: expected a second <="),
        ("rows.lp", {">= 0.5": ">= 1e30"}, "line 6: the constraint 'low' has a side"),
        ("rows.lp", {"low:": "low: on = 1 ->"}, "line 6: the constraint 'low' is an indicator"),
        ("rows.lp", {"End": "General Constraints\n big: x = MAX ( y , on )"}, "'big' is a general"),
        ("rows.lp", {"End": "SOS\n pick: S1:: x:1 y:2\nEnd"}, "ordered set"),
        ("rows.lp", {"End": "General\n y\nEnd"}, "variable y is a general integer"),
        (
            "rows.lp",
            {"2 y <=": "9007199254740993 y <="},
            "line 4: the constraint 'cap' has numbers",
        ),
        ("rows.lp", {"2 y <=": "1e16 y + y <="}, "no exact value"),
        ("rows.lp", {"2 y <=": "y + 1e-20 y <="}, "no exact value"),
        ("rows.lp", {"<= 4": "<= 9007199254740993"}, "line 4: '9007199254740993' has no exact"),
        ("rows.lp", {"x free": "x <= 9007199254740993"}, "line 9: '9007199254740993' has no exact"),
        ("rows.mps", {"band -1\n": "band 1e17\n"}, "line 7: the constraint 'band' has numbers"),
        ("rows.mps", {"ENDATA": "QCMATRIX cap\n x x 1\nENDATA"}, "constraint 'cap' is quadratic"),
        ("rows.mps", {"ENDATA": "QSECTION cap\n x x 1\nENDATA"}, "constraint 'cap' is quadratic"),
        ("rows.mps", {"ENDATA": "INDICATORS\n IF cap on 1\nENDATA"}, "'IF cap on 1'"),
        ("rows.mps", {" y tie -3": " y tie -3 tie 1"}, "line 17: a second COLUMNS entry"),
        ("rows.mps", {" rhs low": " other low"}, "line 21: a second set of RHS"),
        ("rows.mps", {" rhs low": " rhs cap"}, "line 21: a second RHS entry"),
        ("rows.mps", {" G low": " G cap"}, "line 8: a second row named 'cap'"),
        ("rows.mps", {"ROWS": "OBJNAME cap\nROWS"}, "'cap', which is no N row"),
        ("rows.qplib", {"QML": "QMQ", "-1.5\n": "-1.5\n1\n1 1 1 2\n"}, "'cap' is quadratic"),
        ("rows.qplib", {"4 3 -3": "5 3 -3"}, "line 23: index '5' is out of range"),
    ],
)
def test_refusals(tmp_path, name, edits, cause):
    assert cause in refusal(tmp_path, name, changed(name, edits))


def test_decimal_terms_of_a_row_add_up_quietly(tmp_path):
    problem, warnings = read(tmp_path, "a.lp", changed("rows.lp", {"2 y <=": "0.1 y + 0.2 y <="}))
    assert (problem.A_ub[0, 2], warnings) == (0.1 + 0.2, [])


@pytest.mark.parametrize(
    ("rows", "upper"),
    [
        ("2 y <= 3", [1, 1, 1.5]),
        ("-4 y >= -1\n y <= 0.5\n R1: <= 1\n 0 y = 0", [1, 1, 0.25]),
        ("3 on <= 2\n 3 y <= 100", [1, 0, 4]),
    ],
)
def test_rows_that_are_bounds_give_a_box(tmp_path, rows, upper):
    problem, _ = read(tmp_path, "a.lp", changed("a.lp", {"Bounds": rows + "\nBounds"}))
    assert type(problem) is hpcqp.BoxQP
    assert (problem.lower.tolist(), problem.upper.tolist()) == ([-2, 0, 0], upper)


def test_a_row_can_make_an_integer_binary(tmp_path):
    text = changed("rows.lp", {"Binary": "General", "Bounds": " 2 on <= 3\nBounds"})
    assert read(tmp_path, "a.lp", text)[0].binary.tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("row", "A", "b"),
    [("3 y <= 1", [0, 0, 3], 1), ("y >= 5", [0, 0, -1], -5), ("R1: >= 1", [0, 0, 0], -1)],
)
def test_a_row_that_is_no_exact_bound_or_cannot_hold_stays_a_row(tmp_path, row, A, b):
    problem, _ = read(tmp_path, "a.lp", changed("a.lp", {"Bounds": row + "\nBounds"}))
    assert (problem.A_ub.tolist(), problem.b_ub.tolist()) == ([A], [b])
    assert problem.upper.tolist() == MIXED.upper.tolist()


F = "8 x[0] - 15.5 on + 8 y + [ 17.5 x[0] ^2 - 6.25 x[0] * on + 0.5 y * on ]"
MINUS_F = "- 8 x[0] + 15.5 on - 8 y - [ 17.5 x[0] ^2 - 6.25 x[0] * on + 0.5 y * on ]"


def epigraph(objective, row, bounds="t free"):
    rest = SAMPLES["a.lp"][0].partition("Bounds")[2]
    return f"{objective}\nSubject To\n q: {row}\nBounds\n {bounds}{rest}"


@pytest.mark.parametrize(
    "text",
    [
        epigraph("Maximize t", f"{F} - t >= 1.5"),
        epigraph("Maximize t - 1", f"t {MINUS_F} <= -0.5"),
        epigraph("Maximize -3 t", f"{F} + 3 t = 1.5"),
        epigraph("Maximize t", f"{F} - t >= 1.5", "-1e6 <= t <= 1e6"),
    ],
)
def test_an_objective_in_a_row(tmp_path, text):
    problem, warnings = read(tmp_path, "a.lp", text)
    assert (problem.hash, problem.variable_names) == (MIXED.hash, MIXED.variable_names)
    assert not warnings
    text = text.replace("Maximize", "Minimize").replace(">= 1.5", "<= 1.5")
    problem, _ = read(tmp_path, "a.lp", text.replace("<= -0.5", ">= -0.5"))
    assert problem.hash == relabelled(MIXED, sense="min").hash


@pytest.mark.parametrize(
    "text",
    [
        epigraph("Minimize t", f"{F} - t >= 1.5"),
        epigraph("Maximize t", f"{F} - t >= 1.5", "t >= 0"),
        epigraph("Maximize t", f"{F} - t >= 1.5", "-inf <= t <= 20"),
        epigraph("Maximize t", f"{F} - t >= 1.5\n t + y <= 3"),
        epigraph("Maximize t", f"{F} - t >= 1.5\n [ y ^2 ] - t >= 0"),
        epigraph("Maximize t", f"{F} - t + [ t * y ] >= 1.5"),
        epigraph("Maximize t + [ t ^2 ]", f"{F} - t >= 1.5"),
        epigraph("Maximize t", f"{F} - t >= 1.5", "t free\nGeneral\n t\nBounds"),
    ],
)
def test_a_quadratic_row_that_is_more_than_an_objective(tmp_path, text):
    assert "line 3: the constraint 'q' is quadratic" in refusal(tmp_path, "a.lp", text)


def test_npz(tmp_path):
    keys = ("Q", "c", "lower", "upper", "constant", "sense", "binary", "A_ub", "b_ub", "A_eq")
    arrays = {key: getattr(ROWS, key) for key in keys}
    np.savez(tmp_path / "a.npz", **arrays, b_eq=[0])
    assert hpcqp.read(tmp_path / "a.npz").hash == ROWS.hash
    np.savez(tmp_path / "a.npz", **arrays)
    with pytest.raises(hpcqp.InputError, match="A_eq and b_eq must be given together"):
        hpcqp.read(tmp_path / "a.npz")


def mat(arrays, **how):
    scipy.io.savemat(buffer := io.BytesIO(), arrays, **how)
    return buffer.getvalue()


QUADPROG = {
    **{"H": ROWS.Q, "f": ROWS.c, "A": ROWS.A_ub.astype("int16"), "b": ROWS.b_ub},
    **{"Aeq": ROWS.A_eq, "beq": 0, "LB": ROWS.lower, "UB": ROWS.upper, "cons": -1.5},
}
RENAMED = {"A": "Aineq", "b": "bineq", "LB": "lb", "UB": "ub"}


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.mat", mat(QUADPROG)),
        ("download", mat(QUADPROG, do_compression=True, oned_as="column")),
        ("a.mat", mat(QUADPROG, format="4")),
        ("a.mat", mat(QUADPROG | {"H": scipy.sparse.csc_array(ROWS.Q), "x0": [0, 0, 0]})),
        (
            "a.mat",
            mat({"p": {RENAMED.get(k, k): v for k, v in QUADPROG.items()} | {"solver": "q"}}),
        ),
    ],
    ids=["plain", "compressed", "version 4", "sparse", "structure"],
)
def test_mat(tmp_path, name, content):
    rows = {key: getattr(ROWS, key) for key in ("A_ub", "b_ub", "A_eq", "b_eq")}
    expected = hpcqp.QP(ROWS.Q, ROWS.c, ROWS.lower, ROWS.upper, -1.5, **rows)
    assert read(tmp_path, name, content)[0].hash == expected.hash


def test_mat_has_no_bounds_unless_stated(tmp_path):
    arrays = {"H": [], "f": [1, 2], "A": [[1, 1]], "b": 1, "Aeq": [], "beq": [], "lb": []}
    problem, _ = read(tmp_path, "a.mat", mat(arrays))
    assert problem.hash == hpcqp.QP(np.zeros((2, 2)), [1, 2], None, None, A_ub=[1, 1], b_ub=1).hash
    arrays |= {"A": [[2, 0], [0, 1], [-1, 0], [0, -1]], "b": [1, 2, 3, 4]}
    problem, _ = read(tmp_path, "a.mat", mat(arrays))
    assert problem.hash == hpcqp.BoxQP(np.zeros((2, 2)), [1, 2], [-3, -4], [0.5, 2]).hash


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (mat(QUADPROG | {"intcon": [1]}), "unknown variable 'intcon'"),
        (mat(QUADPROG | {"lb": [0, 0, 0]}), "lb is given twice"),
        (mat(QUADPROG | {"b": [1, 2]}), "b_ub must have 4 entries, as A_ub has rows, not 2 (here"),
        (mat(QUADPROG | {"H": ROWS.Q * 1j}), "H does not hold real numbers"),
        (mat({"A": ROWS.A_ub, "b": ROWS.b_ub}), "no objective"),
        (mat(QUADPROG | {"H": scipy.sparse.csc_array((60000, 50000))}), "over the size limit"),
        (mat(QUADPROG)[:-20], "damaged"),
        (b"H = 1", "not a MATLAB file"),
    ],
    ids=range(8),
)
def test_mat_refusals(tmp_path, content, cause):
    assert cause in refusal(tmp_path, "a.mat", content)


def test_what_takes_no_rows_says_so(tmp_path):
    for format in ("in", "thesis"):
        with pytest.raises(hpcqp.InputError, match=r"5 linear constraints.*write h5, lp or mps"):
            hpcqp.write(ROWS, tmp_path / "a.txt", format=format)
    with pytest.raises(hpcqp.InputError, match="the interval method takes bounds only"):
        hpcqp.minimize_polynomial(ROWS)
    assert not list(tmp_path.iterdir())
    hpcqp.write(ROWS, tmp_path / "a.lp")
    assert "5 linear constraints" in run("interval", "a.lp", cwd=tmp_path, status=2).stderr


@pytest.mark.parametrize("bound", ["BV x", "BV x 1", "BV set x", "BV set x 1"])
def test_a_binary_bound_may_lack_its_set_or_its_value(tmp_path, bound):
    columns = "COLUMNS\n x obj -1 r 2\n y obj -1 r 2\n"
    text = f"NAME a\nROWS\n N obj\n L r\n{columns}RHS\n r 3\nBOUNDS\n {bound}\nENDATA\n"
    problem, _ = read(tmp_path, "a.mps", text)
    assert problem.variable_names == ("x", "y") and problem.binary.tolist() == [True, False]
