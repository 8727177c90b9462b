"""`hpcqp bound`."""

import numpy as np
import pytest

import hpcqp
from hpcqp.formats import spar
from hpcqp.model.generator import random_instance
from hpcqp.model.options import Options
from hpcqp.parallel.run import prepare
from hpcqp.parallel.team import Team
from hpcqp.search.root_bound import root_bound
from tests.support import enumerated_optimum, json_lines, run
from tests.thesis.nodes import FIGURE_A1, RELAXATIONS, bound_of, node_of, off_centre_problem


def write(folder, problem):
    path = folder / f"{problem.name}.in"
    path.write_text(spar.write(problem))
    return path


def test_json_gives_each_relaxation_in_the_users_sense(tmp_path):
    problem, names = random_instance(7, 100, 1), (*RELAXATIONS, "triangle")
    flags = [f"--relaxation={name}" for name in names]
    rows = json_lines(run("bound", write(tmp_path, problem), *flags, "--json", cwd=tmp_path))
    optimum = enumerated_optimum(problem)
    assert [row["relaxation"] for row in rows] == list(names)
    for row in rows:
        x = np.array(row["x"])
        assert (row["instance"], row["sense"], row["status"]) == (problem.name, "max", "complete")
        assert row["objective"] == pytest.approx(x @ problem.Q @ x / 2 + problem.c @ x)
        assert row["objective"] - 1e-9 <= optimum <= row["bound"]
    for row in rows[:-1]:
        assert row["bound"] == pytest.approx(-bound_of(node_of(problem), row["relaxation"]))
    assert len(list(tmp_path.iterdir())) == 1


def test_table_goes_on_past_a_bad_file_and_an_oversized_one(tmp_path):
    (tmp_path / "bad.in").write_text("3\n1 2\n")
    (tmp_path / "figure.txt").write_text(FIGURE_A1)
    large = write(tmp_path, random_instance(40, 10, 0))
    flags = "--relaxation", "full", "--sdp-solver", "picos", "--textbook"
    done = run("bound", "bad.in", large, "figure.txt", *flags, cwd=tmp_path, status=2)
    header, row = (line.split() for line in done.stdout.splitlines())
    cells = dict(zip(header, row, strict=True))
    assert (cells["Instance"], cells["Sense"], cells["Relaxation"]) == ("figure", "min", "full")
    assert float(cells["Bound"]) == pytest.approx(-66.6941, abs=1e-4)
    assert done.stderr.count("error: ") == 2
    assert "3160 products" in done.stderr


@pytest.mark.parametrize("relaxation", ["diag", "full", "triangle"])
@pytest.mark.parametrize(
    "problem",
    [
        hpcqp.BoxQP([[0]], [0], constant=3),
        hpcqp.BoxQP([[1, -4], [-4, 1]], [1, 2], 2, 2),
        hpcqp.BoxQP([[2, 1], [1, 2]], [-1, -1]),
        hpcqp.BoxQP([[8, 0], [0, -1]], [-3, 1], binary=True, sense="max"),
    ],
    ids=["constant", "fixed", "convex", "binary"],
)
def test_easy_problems_are_bounded_exactly(problem, relaxation):
    options = Options(relaxation=relaxation)
    prepare(Team(), options)
    found, optimum = root_bound(problem, options), enumerated_optimum(problem)
    assert (found.objective, found.bound) == pytest.approx((optimum, optimum), abs=1e-3)


def test_a_limit_or_a_signal_leaves_a_valid_bound():
    problem = off_centre_problem(6, 0)
    timed_out = root_bound(problem, Options(relaxation="full", time_limit=0))
    interrupted = root_bound(problem, Options(relaxation="full"), lambda: True)
    assert (timed_out.status, interrupted.status) == ("time_limit", "interrupted")
    assert timed_out.bound == interrupted.bound < enumerated_optimum(problem) < timed_out.objective
