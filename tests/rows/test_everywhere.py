"""A problem with rows works wherever a box does, also when there is no point."""

import json
import shutil

import h5py
import pytest

import hpcqp
from hpcqp.model.environment import current_environment
from hpcqp.model.options import Options
from hpcqp.search.state import Search
from hpcqp.store.checkpoints import read_checkpoint, write_checkpoint
from tests.rows import problems
from tests.searches import advance, new_search
from tests.support import INSTANCES, ROOT, json_lines, listed_instances, needs_shared, run
from tests.survival.running import saved

BRANCHING = [problems.knapsack(60), problems.concave_on_a_polytope(16, 2), problems.odd_total(19)]
FIXTURES = ROOT / "tests/fixtures"


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


@pytest.fixture(scope="module")
def serial():
    return {problem.name: hpcqp.solve(problem) for problem in BRANCHING}


def assert_same_answer(result, expected):
    assert result.status == expected.status and hpcqp.verify(result).valid
    assert result.objective == (expected.objective and pytest.approx(expected.objective, rel=1e-4))


@pytest.mark.parametrize(
    ("ranks", "flags"), [(2, ()), (None, ("--workers", 2, "--schedule", "multisection"))]
)
def test_on_several_ranks(serial, tmp_path, ranks, flags):
    files = [saved(tmp_path, problem) for problem in BRANCHING]
    answers = json_lines(run("solve", *files, "--json", *flags, ranks=ranks, cwd=tmp_path))
    assert len(answers) == len(files)
    for answer in answers:
        assert_same_answer(hpcqp.load(tmp_path / answer["result_file"]), serial[answer["instance"]])


@pytest.mark.parametrize("problem", BRANCHING, ids=lambda problem: problem.name)
def test_a_search_is_carried_on_from_a_checkpoint_after_every_few_nodes(serial, tmp_path, problem):
    search, stages = new_search(problem), 0
    while not search.finished:
        write_checkpoint(tmp_path / "c.h5", search.snapshot("running"))
        snapshot, stages = read_checkpoint(tmp_path / "c.h5"), stages + 1
        search = advance(Search.restored(snapshot, problem, Options(), search._schedule), stages)
    assert stages > 1
    assert_same_answer(search.result(current_environment()), serial[problem.name])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """An infeasible run, one stopped before any point, and one that is solved."""
    folder, stopped = tmp_path_factory.mktemp("runs"), problems.densest_subgraph(24, 5)
    hpcqp.solve(stopped, node_limit=0, output=folder / "results")
    files = [saved(folder / "in", each) for each in (problems.NO_POINT, problems.knapsack(22))]
    done = run("solve", *files, "--json", cwd=folder)
    assert "Objective  none" in done.stderr and "n = 2, 2 rows" in done.stderr
    answer = strict(done.stdout.splitlines()[0])
    assert answer["status"] == "infeasible"
    assert {answer[key] for key in ("x", "objective", "gap", "bound", "violation")} == {None}
    return folder


def test_verify_says_what_is_proved_without_a_point(folder):
    printed = run("verify", "results", cwd=folder).stdout
    assert "no point is feasible" in printed and "; no feasible point is given" in printed
    verdicts = list(map(strict, run("verify", "results", "--json", cwd=folder).stdout.splitlines()))
    assert [(each["valid"], each["violation"]) for each in verdicts] == [
        (True, None),
        (True, 0),
        (True, None),
    ]


@pytest.mark.parametrize("format", ["text", "markdown", "latex", "csv"])
def test_reports_show_runs_without_a_point(folder, format):
    done = run("report", "results", "--format", format, cwd=folder)
    assert "infeasible" in done.stdout and "nan" not in done.stdout and not done.stderr


def test_a_report_counts_an_infeasible_problem_as_solved(folder):
    arguments = ("--format", "json", "--html", "r.html", "--figures", "figures")
    rows = strict(run("report", "results", *arguments, cwd=folder).stdout)
    assert [(row["status"], row["x"] is None, row["objective"] is None) for row in rows] == [
        ("node_limit", True, True),
        ("optimal", False, False),
        ("infeasible", True, True),
    ]
    assert "2 of 3 runs solved" in (folder / "r.html").read_text()


def test_resuming_skips_an_infeasible_problem(folder):
    done = run("solve", "in/nothing.h5", "--resume", "--json", cwd=folder)
    assert "done earlier" in done.stderr and strict(done.stdout)["status"] == "infeasible"


def test_the_bound_command(folder):
    found, empty = map(strict, run("bound", "in", "--json", cwd=folder).stdout.splitlines())
    assert found["objective"] <= problems.best_packing(problems.knapsack(22)) <= found["bound"]
    assert (empty["status"], empty["x"], empty["bound"]) == ("infeasible", None, None)
    assert "none" in run("bound", "in/nothing.h5", cwd=folder).stdout


def test_a_sweep_finishes(folder):
    run("sweep", "in", "--scheduler", "local", "--submit", "--wait", "-o", "sweep", cwd=folder)
    states = json_lines(run("status", "sweep", "--json", cwd=folder))
    assert [state["state"] for state in states] == ["finished"] * 2


def test_the_thesis_programs_refuse_rows(folder):
    done = run("in/nothing.h5", "-diag", "-sens", program="sdpbb", cwd=folder, status=2)
    assert "2 linear constraints" in done.stderr


def test_only_a_plain_box_is_written_for_the_first_release_to_read(tmp_path):
    rounded = hpcqp.maxcut([(0, 1, 0.1), (1, 2, 0.2)])
    for problem, version in ((hpcqp.qubo([[1]]), 1), (problems.NO_POINT, 2), (rounded, 2)):
        with h5py.File(saved(tmp_path, problem)) as file:
            assert file.attrs["format_version"] == version


def test_files_of_version_2_open(serial, tmp_path):
    problem = hpcqp.read(FIXTURES / "instance-v2.h5")
    assert problem.hash == problems.concave_on_a_polytope(16, 2).hash
    assert_same_answer(hpcqp.load(FIXTURES / "result-v2.h5"), serial[problem.name])
    shutil.copytree(FIXTURES / "checkpoint-v2", tmp_path / "checkpoints")
    earlier = read_checkpoint(*tmp_path.glob("checkpoints/*"))
    resumed = hpcqp.solve(earlier.problem, output=tmp_path, resume=True)
    assert resumed.search_id == earlier.stage.search_id
    assert_same_answer(resumed, serial[earlier.problem.name])


@needs_shared
@pytest.mark.parametrize(
    "kind", ["small/", "randqp/qp20", "kcluster/kcluster80", "knapsack/jeu_100"]
)
def test_published_optima(kind):
    rows = [row for row in listed_instances("constrained/") if row["file"].startswith(kind)]
    assert rows
    for row in rows:
        result = hpcqp.solve(hpcqp.read(INSTANCES / "constrained" / row["file"]))
        assert (result.status, hpcqp.verify(result).valid) == ("optimal", True), row
        assert result.objective == pytest.approx(float(row["optimum"]), rel=1e-4, abs=1e-6), row
