"""Written files hold the same problem, for hpcqp and for other solvers."""

from dataclasses import replace

import numpy as np
import pytest

import hpcqp
from hpcqp.formats.catalogue import WRITTEN_SUFFIXES
from hpcqp.formats.saving import save
from hpcqp.support import notices
from tests.formats.samples import MIXED, ROWS, SAMPLES, random_problem
from tests.support import enumerated_optimum

PROBLEMS = [MIXED, hpcqp.BoxQP([[0]], 0), *map(random_problem, range(12))]


WITH_ROWS = [
    ROWS,
    hpcqp.QP(-np.eye(2), 1, None, [2, None], A_ub=[[0, 0], [-1, 0.1], [1, -1]], b_ub=[0, 1, 0.3]),
]


def written(folder, problem, format):
    path = folder / f"written{WRITTEN_SUFFIXES[format]}"
    with notices.collecting() as collected:
        save(problem, path, format, overwrite=True)
    return path, " ".join(notice.text for notice in collected if notice.is_warning)


@pytest.mark.parametrize("format", ["h5", "lp", "mps"])
def test_any_problem_reads_back_exactly(tmp_path, format):
    for problem in PROBLEMS + WITH_ROWS:
        path, said = written(tmp_path, problem, format)
        again = hpcqp.read(path)
        assert again.hash == problem.hash and not said
        brackets = str.maketrans("[]", "()" if format == "lp" else "[]")
        if problem.variable_names:
            assert again.variable_names == tuple(
                n.translate(brackets) for n in problem.variable_names
            )


def test_names_that_differ_only_in_their_brackets_stay_apart(tmp_path):
    path, _ = written(tmp_path, replace(MIXED, variable_names=["x[0]", "x(0)", "y"]), "lp")
    assert hpcqp.read(path).hash == MIXED.hash


@pytest.mark.parametrize(("format", "name"), [("in", "a.in"), ("thesis", "a.txt")])
def test_a_problem_that_fits_is_written_as_it_is(tmp_path, format, name):
    text, problem = SAMPLES[name]
    path, said = written(tmp_path, problem, format)
    assert (path.read_text(), said) == (text, "")


@pytest.mark.parametrize("format", ["in", "thesis"])
def test_the_warning_says_how_to_get_the_original_optimum(tmp_path, format):
    for problem in PROBLEMS:
        path, said = written(tmp_path, problem, format)
        optimum = enumerated_optimum(hpcqp.read(path))
        recipe, _, offset = said.partition("The original's optimum is ")[2].partition(", ")
        optimum *= {"the file's": 1, "minus the file's": -1}[recipe]
        optimum += float(offset.replace("plus ", "").replace("minus ", "-") or 0)
        assert optimum == pytest.approx(enumerated_optimum(problem), abs=1e-9)


@pytest.mark.parametrize("format", ["lp", "mps"])
@pytest.mark.parametrize("name", ["two words", "", "Constant", "bounds", "*", "\xe9", "a\nEnd"])
def test_unfit_names_are_replaced_with_a_warning(tmp_path, format, name):
    path, said = written(tmp_path, replace(MIXED, variable_names=["a", name, "b"]), format)
    again = hpcqp.read(path)
    assert (again.hash, again.variable_names) == (MIXED.hash, ("x1", "x2", "x3"))
    assert repr(name) in said


def test_a_bound_that_would_mean_none_is_refused(tmp_path):
    with pytest.raises(hpcqp.InputError, match=r"1e\+20"):
        written(tmp_path, hpcqp.BoxQP([[1]], 0, upper=1e25), "lp")
    with pytest.raises(hpcqp.InputError, match=r"1e\+20"):
        written(tmp_path, hpcqp.QP(np.eye(2), 0, A_eq=[1, 1], b_eq=1e25), "mps")
    assert not list(tmp_path.iterdir())


@pytest.fixture
def gurobi():
    gurobipy = pytest.importorskip("gurobipy", reason="gurobipy is not installed")
    with gurobipy.Env(params={"OutputFlag": 0, "Threads": 1, "MIPGap": 1e-9}) as environment:
        yield lambda path: gurobipy.read(str(path), environment)


@pytest.mark.parametrize("format", ["lp", "mps"])
def test_gurobi_finds_the_same_optimum_and_writes_the_same_problem(tmp_path, gurobi, format):
    for problem in PROBLEMS:
        with gurobi(written(tmp_path, problem, format)[0]) as model:
            model.optimize()
            assert model.ObjVal == pytest.approx(enumerated_optimum(problem), abs=1e-5)
            model.write(str(theirs := tmp_path / f"theirs.{format}"))
        again = hpcqp.read(theirs)
        assert (again.n, again.sense) == (problem.n, problem.sense)
        assert enumerated_optimum(again) == pytest.approx(enumerated_optimum(problem), abs=1e-9)


@pytest.mark.parametrize("format", ["lp", "mps"])
def test_scip_finds_the_same_optimum(tmp_path, format):
    pyscipopt = pytest.importorskip("pyscipopt", reason="pyscipopt is not installed")
    for problem in PROBLEMS:
        model = pyscipopt.Model()
        model.hideOutput()
        model.readProblem(str(written(tmp_path, problem, format)[0]))
        model.optimize()
        assert model.getObjVal() == pytest.approx(enumerated_optimum(problem), abs=1e-5)


def test_extreme_numbers_survive(tmp_path):
    problem = hpcqp.BoxQP(np.diag([1e-300, -1e39]), [0.1 + 0.2, 1e-7], -1 / 3, 1e19, 5e-324)
    for format in ("lp", "mps"):
        assert hpcqp.read(written(tmp_path, problem, format)[0]).hash == problem.hash


def test_a_name_that_would_start_a_comment_is_not_written(tmp_path):
    path, said = written(tmp_path, replace(MIXED, variable_names=["//", "x", "y"]), "mps")
    assert hpcqp.read(path).hash == MIXED.hash and "does not fit" in said
