"""The scripts in sge/ and slurm/, on the real schedulers."""

import json
import re

from tests.batch.helpers import (
    AWKWARD,
    ENDLESS,
    SLOW,
    assert_optimal,
    assert_resumed_to,
    is_searching,
    job_logs,
    results_in,
    until,
    write_easy,
    write_hard,
)

LATER = {"slurm": ["--begin=now+1day"], "sge": ["-a", "209901010000"]}


def frozen_in_mid_search(cluster, clone, script, *flags, ranks):
    """Submit a job and hold its ranks still, so that it cannot finish before a signal comes."""
    instance = clone / "hard.in"
    job_id = cluster.submit(clone, script, instance, *flags, ranks=ranks)
    until(lambda: is_searching(job_logs(clone).partition("hard:")[2]), lambda: job_logs(clone))
    cluster.signal_solver("STOP", instance)
    return job_id


def thaw_once_signalled(cluster, clone):
    until(lambda: "stopping" in job_logs(clone), lambda: job_logs(clone))
    cluster.signal_solver("CONT", clone / "hard.in")


def test_convert_submit_report(cluster, clone):
    sizes = {"a": 6, "b": 3, "c": 5}
    optima = {name: write_easy(clone / f"{name}.in", size) for name, size in sizes.items()}
    cluster.hpcqp("convert", "a.in", "b.in", "c.in", cwd=clone)
    job_id = cluster.submit(clone, "psdpbb.sh", flags=LATER[cluster.name])
    early = cluster.hpcqp("report", "results/", "--format", "json", cwd=clone)
    assert json.loads(early.stdout) == []
    assert re.fullmatch(
        rf"note: job {job_id} \(psdpbb\) is queued.*; no results yet\n", early.stderr
    )
    cluster.start_now(job_id)
    cluster.drain()
    report = cluster.hpcqp("report", "results/", "--format", "json", cwd=clone)
    assert report.stderr == ""

    assert sorted(row["instance"] for row in json.loads(report.stdout)) == ["a", "b", "c"]
    results = results_in(clone / "results")
    assert len(results) == 3
    for result in results:
        assert_optimal(result, optima[result.instance])
        options = result.options
        assert (options.relaxation, options.branching) == ("bundle", "sensitivity")
        assert (options.schedule, options.time_limit, result.ranks) == ("multisection", 60, 1)
    assert re.findall(r"^(\w): maximise", job_logs(clone), re.MULTILINE) == ["b", "c", "a"]


def test_other_ranks_or_methods_are_new_runs_and_the_same_job_is_not(cluster, clone):
    name = f"{AWKWARD}.in"
    optimum = write_easy(clone / name)
    write_easy(clone / "inputs/unnamed.in", seed=2)
    arguments = (name, "--time-limit", 77)
    cluster.submit(clone, "psdpbb.sh", *arguments, ranks=2)
    cluster.drain()
    for script, ranks in [("psdpbb.sh", 2), ("psdpbb.sh", 3), ("solve.sh", 2)]:
        cluster.submit(clone, script, *arguments, ranks=ranks)
    cluster.drain()

    results = results_in(clone / "results")
    kinds = sorted((result.options.relaxation, result.ranks) for result in results)
    assert kinds == [("bundle", 2), ("bundle", 3), ("triangle", 2)], job_logs(clone)
    for result in results:
        assert_optimal(result, optimum)
        assert (result.instance, result.options.time_limit) == (AWKWARD, 77)


def test_a_cancelled_job_stays_cancelled_and_carries_on_when_resubmitted(cluster, clone):
    optimum = write_hard(clone / "hard.in")
    job_id = cluster.submit(clone, "psdpbb.sh", "hard.in", *ENDLESS, ranks=2)
    until(lambda: is_searching(job_logs(clone)), lambda: job_logs(clone))
    cluster.cancel(job_id)
    cluster.drain()
    (stopped,) = results_in(clone / "results")
    assert (stopped.status, stopped.options.relaxation) == ("interrupted", "diag")
    assert "requeue" not in job_logs(clone)

    cluster.submit(clone, "psdpbb.sh", "hard.in", *SLOW, ranks=2)
    cluster.drain()
    assert_resumed_to(results_in(clone / "results"), optimum)


def test_a_warned_job_requeues_itself_and_reaches_the_optimum(cluster, clone):
    optimum = write_hard(clone / "hard.in")
    cluster.warn(frozen_in_mid_search(cluster, clone, "solve.sh", *SLOW, ranks=2))
    thaw_once_signalled(cluster, clone)
    cluster.drain()

    assert "requeue 1 of 5" in job_logs(clone)
    results = results_in(clone / "results")
    assert_resumed_to(results, optimum)
    cluster.hpcqp("verify", results[-1].result_file)
    assert not list(clone.glob("results/.requeues*"))


def test_a_sweep_over_ranks_resumes_and_gives_the_scaling_table(cluster, clone):
    optimum = write_hard(clone / "hard.in")
    easy = write_easy(clone / "easy.in", size=2, seed=4)
    words = ("easy.in", *SLOW, "--procs", "2,1")
    job_id = frozen_in_mid_search(cluster, clone, "psdpbb.sh", *words, ranks=3)
    so_far = cluster.hpcqp("report", cwd=clone)
    assert "1 of 1 run solved" in so_far.stdout
    assert f"job {job_id} (psdpbb) is running; these are the results so far" in so_far.stderr
    cluster.warn(job_id)
    thaw_once_signalled(cluster, clone)
    cluster.drain()

    assert_resumed_to(results_in(clone / "results", "hard*-p2.h5"), optimum)
    for result in results_in(clone / "results", "easy*.h5"):
        assert_optimal(result, easy)
    table = cluster.hpcqp("report", "--table", "scaling", "--format", "json", cwd=clone)
    assert [(row["ranks"], row["runs"]) for row in json.loads(table.stdout)] == [(1, 1), (2, 1)] * 2


def test_report_knows_a_job_under_any_name_but_not_another_folders(cluster, clone, tmp_path):
    cluster.hpcqp("scripts", tmp_path / "elsewhere")
    rename = {"slurm": "-J", "sge": "-N"}[cluster.name]
    job_id = cluster.submit(clone, "solve.sh", flags=[*LATER[cluster.name], rename, "mine"])
    assert f"job {job_id} (mine) is queued" in cluster.hpcqp("report", clone / "results").stderr
    assert "is queued" in cluster.hpcqp("report", tmp_path / "scratch", cwd=clone).stderr
    assert "job" not in cluster.hpcqp("report", cwd=tmp_path / "elsewhere", status=2).stderr
