"""The enclosure is for the problem as it was given, and the status says what was reached."""

import json
from fractions import Fraction
from pathlib import Path

import h5py
import numpy as np
import pytest

import hpcqp
from hpcqp.interval import minimize_polynomial
from hpcqp.store.instances import get_problem
from hpcqp.store.intervals import save_interval_result
from tests.support import json_lines, run

FILES = Path(__file__).with_name("files")
HEAVY = hpcqp.maxcut([(1, 2, -1e16), (3, 4, -1e16), (1, 3, 1)])
both_methods = pytest.mark.parametrize("textbook", [False, True])


@both_methods
def test_corrections_count(textbook):
    result = minimize_polynomial(HEAVY, textbook=textbook)
    assert result.objective == 1 <= result.bound
    large = hpcqp.BoxQP([[0]], [-(2**53) - 1], constant=2**53)
    result = minimize_polynomial(large, textbook=textbook, node_limit=200)
    assert result.bound <= -1 <= result.objective


def test_what_corrections_lack_widens_the_enclosure():
    for sign in (1, -1):
        third = hpcqp.BoxQP([[0]], [Fraction(sign, 3)], 3, 3, constant=-sign)
        result = minimize_polynomial(third)
        assert -1e-30 < result.bound <= 0 <= result.objective < 1e-30


@both_methods
@pytest.mark.parametrize("slope", [1, -1])
@pytest.mark.parametrize("ends", [("1/3", "2/3"), ("0.1", "1.1"), (Fraction(-1, 7), "0.3")])
def test_x_is_inside_fractional_bounds_and_has_the_objective(ends, slope, textbook):
    result = minimize_polynomial(f"{slope} x", {"x": ends}, textbook=textbook, tolerance=1e-15)
    low, high = map(Fraction, ends)
    assert all(low <= Fraction(x) <= high for x in (*result.x, *result.region_points.ravel()))
    assert Fraction(result.bound) <= min(slope * low, slope * high) <= Fraction(result.objective)
    assert result.objective == slope * result.x[0]


def test_a_range_that_holds_no_double_is_pointed_out():
    result = minimize_polynomial("3x + y", {"x": ("1/3", "1/3"), "y": (0, 1)})
    assert (result.objective, result.x[0]) == (1, 1 / 3)
    assert result.warnings == ("no double lies in the range of x; x holds the nearest one",)


def test_a_long_double_is_not_rounded():
    end = np.longdouble(1) / 3
    result = minimize_polynomial("x", {"x": (end, 1)})
    assert result.problem.domain.ranges[0][0] == Fraction(*end.as_integer_ratio())


def test_a_gap_that_doubles_cannot_show_is_not_optimal(tmp_path):
    arguments = ("(x - 1)^2 + 10^12 + 1/3", "--box", "x=0:3", "--tolerance", "1e-8", "--json")
    (answer,) = json_lines(run("interval", *arguments, cwd=tmp_path))
    assert answer["status"] == "precision_limit" and answer["warnings"]
    assert Fraction(answer["bound"]) < 10**12 + Fraction(1, 3) < Fraction(answer["objective"])
    for tolerance in (0.01, None):
        result = minimize_polynomial(arguments[0], {"x": (0, 3)}, tolerance=tolerance)
        assert result.status == "optimal" and result.gap < 2e-15


def test_textbook_boxes_that_cannot_be_narrow_are_not_optimal():
    result = minimize_polynomial("x", {"x": (1e16, 1e16 + 8)}, textbook=True)
    assert result.status == "precision_limit"


def test_only_a_file_with_corrections_has_the_new_version(tmp_path):
    for problem, version in ((HEAVY, 2), (hpcqp.BoxQP([[1]], [1]), 1)):
        saved = save_interval_result(tmp_path, minimize_polynomial(problem))
        with h5py.File(saved.result_file) as file:
            assert file.attrs["format_version"] == version
            assert get_problem(file).hash == problem.hash


@pytest.mark.parametrize(("version", "objective"), [(1, 0), (2, 1)])
def test_the_files_of_each_version_are_reported(version, objective):
    done = run("report", FILES / f"version-{version}.h5", "--format", "json")
    (row,) = json.loads(done.stdout)
    assert (row["kind"], row["objective"]) == ("interval", objective)
