"""Reports of what the other commands really write."""

import json

from tests.report.runs import records, report, save_run
from tests.support import json_lines, run


def instance(folder):
    path = folder / "tiny.in"
    path.write_text("2\n1 -1\n-4 3\n3 2\n")
    return path


def test_json_repeats_what_solve_printed_and_interval_runs_join_in(tmp_path):
    path, results = instance(tmp_path), tmp_path / "results"
    [solved] = json_lines(run("solve", path, "--json", cwd=tmp_path))
    [enclosed] = json_lines(run("interval", path, "--json", cwd=tmp_path))
    run("interval", "x^4 - 2*x^2", "--box", "x=-2:2", "--textbook", cwd=tmp_path)

    by_interval, by_solve, polynomial = json.loads(
        run("report", "--format", "json", "--figures", "f", cwd=tmp_path).stdout
    )
    assert {key: by_solve[key] for key in solved} == solved
    assert (by_interval["kind"], by_interval["bound"]) == ("interval", enclosed["bound"])
    assert by_interval["problem_hash"] == by_solve["problem_hash"]
    assert polynomial["bound"] <= -1 <= polynomial["objective"]
    assert "3 of 3 runs solved, on 2 problems" in report(results).stdout


def test_a_sweeps_missing_runs_are_listed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sweep = tmp_path / "results/sweep"
    run("sweep", instance(tmp_path), "--scheduler", "local", "--procs", "1,2", "-o", sweep)
    assert report(sweep, status=2).stderr.count("missing run: tiny on") == 2

    [folder] = [
        sweep / "runs" / planned["name"]
        for planned in json.loads((sweep / "manifest.json").read_text())["runs"]
        if planned["ranks"] == 1
    ]
    run("solve", tmp_path / "tiny.in", "-o", folder)
    save_run(tmp_path / "results")
    done = report(tmp_path / "results", sweep, "--format", "markdown")
    [warning] = done.stderr.splitlines()
    assert warning.startswith("warning: missing run: tiny on 2 ranks")
    assert "missing run: tiny on 2 ranks" in done.stdout
    assert len(records(sweep)) == 1
