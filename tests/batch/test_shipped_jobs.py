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
    results_in,
    text_of,
    until,
    write_easy,
    write_hard,
)


def logs(clone):
    return text_of(clone, "*.o*")


def frozen_in_mid_search(cluster, clone, script, *flags, ranks):
    """Submit a job and hold its ranks still, so that it cannot finish before a signal comes."""
    instance = clone / "hard.in"
    job_id = cluster.submit(clone, script, instance, *flags, ranks=ranks)
    until(lambda: is_searching(logs(clone)), lambda: logs(clone))
    cluster.signal_solver("STOP", instance)
    return job_id


def thaw_once_signalled(cluster, clone):
    until(lambda: "stopping" in logs(clone), lambda: logs(clone))
    cluster.signal_solver("CONT", clone / "hard.in")


def test_convert_submit_report(cluster, clone):
    sizes = {"a": 6, "b": 3, "c": 5}
    optima = {name: write_easy(clone / f"{name}.in", size) for name, size in sizes.items()}
    cluster.hpcqp("convert", "a.in", "b.in", "c.in", cwd=clone)
    cluster.submit(clone, "psdpbb.sh")
    cluster.drain()
    report = cluster.hpcqp("report", "results/", "--format", "json", cwd=clone)

    assert sorted(row["instance"] for row in json.loads(report.stdout)) == ["a", "b", "c"]
    results = results_in(clone / "results")
    assert len(results) == 3
    for result in results:
        assert_optimal(result, optima[result.instance])
        options = result.options
        assert (options.relaxation, options.branching) == ("diag", "sensitivity")
        assert (options.schedule, options.time_limit, result.ranks) == ("multisection", 60, 1)
    assert re.findall(r"^(\w): maximise", logs(clone), re.MULTILINE) == ["b", "c", "a"]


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
    assert kinds == [("diag", 2), ("diag", 3), ("triangle", 2)], logs(clone)
    for result in results:
        assert_optimal(result, optimum)
        assert (result.instance, result.options.time_limit) == (AWKWARD, 77)


def test_a_cancelled_job_stays_cancelled_and_carries_on_when_resubmitted(cluster, clone):
    optimum = write_hard(clone / "hard.in")
    job_id = cluster.submit(clone, "psdpbb.sh", "hard.in", *ENDLESS, ranks=2)
    until(lambda: is_searching(logs(clone)), lambda: logs(clone))
    cluster.cancel(job_id)
    cluster.drain()
    assert [result.status for result in results_in(clone / "results")] == ["interrupted"]
    assert "requeue" not in logs(clone)

    cluster.submit(clone, "psdpbb.sh", "hard.in", *SLOW, ranks=2)
    cluster.drain()
    assert_resumed_to(results_in(clone / "results"), optimum)


def test_a_warned_job_requeues_itself_and_reaches_the_optimum(cluster, clone):
    optimum = write_hard(clone / "hard.in")
    cluster.warn(frozen_in_mid_search(cluster, clone, "solve.sh", *SLOW, ranks=2))
    thaw_once_signalled(cluster, clone)
    cluster.drain()

    assert "requeue 1 of 5" in logs(clone)
    results = results_in(clone / "results")
    assert_resumed_to(results, optimum)
    cluster.hpcqp("verify", results[-1].result_file)
    assert not list(clone.glob("results/.requeues*"))
