"""`hpcqp sweep` on the real schedulers."""

import json
import shutil

from tests.batch.helpers import (
    AWKWARD,
    ENDLESS,
    SLOW,
    assert_optimal,
    assert_resumed_to,
    is_searching,
    states,
    sweep_results,
    text_of,
    until,
    write_easy,
    write_hard,
)

HOLD = {"slurm": "--hold", "sge": "-h"}
QUEUE = {"slurm": "main", "sge": "all.q"}


def logs(sweep):
    return text_of(sweep, "runs/*/job.log")


def test_one_to_eight_ranks_with_awkward_paths_and_then_only_what_is_lost(cluster, tmp_path):
    home = tmp_path / f"{AWKWARD}\n#$ -h"
    optimum = write_easy(home / f"{AWKWARD}.in")
    sweep = home / "out"
    command = ("sweep", home / f"{AWKWARD}.in", "--scheduler", cluster.name, "-o", sweep)
    command += ("--procs", "1,2,4,8", "--submit", "--wait")
    assert "4 jobs in 4 arrays" in cluster.hpcqp(*command).stdout

    results = sweep_results(sweep)
    assert sorted(result.ranks for result in results) == [1, 2, 4, 8]
    for result in results:
        assert_optimal(result, optimum)
        assert result.instance == AWKWARD
    assert len(json.loads(cluster.hpcqp("report", sweep, "--format", "json").stdout)) == 4
    assert "nothing to submit" in cluster.hpcqp(*command).stdout

    (lost,) = sweep.glob("runs/*.p1.*")
    shutil.rmtree(lost)
    (damaged,) = sweep.glob("runs/*.p2.*/*.h5")
    damaged.write_bytes(damaged.read_bytes()[:3000])
    assert "2 jobs in 2 arrays" in cluster.hpcqp(*command).stdout
    assert [row["state"] for row in states(sweep, cluster.hpcqp)] == ["finished"] * 4


def test_site_settings_and_array_limits_reach_the_scheduler(cluster, tmp_path):
    write_easy(tmp_path / "a.in")
    sweep = tmp_path / AWKWARD
    account = 'it\'s "a" $b #c\\' if cluster.name == "slurm" else "a-b"
    site = tmp_path / "site.toml"
    site.write_text(
        f"scheduler = '{cluster.name}'\nqueue = '{QUEUE[cluster.name]}'\n"
        f"account = {json.dumps(account)}\nwall_time = '90m'\nmemory = '3G'\n"
        f"directives = ['{HOLD[cluster.name]}']\nmax_array_size = 2\n"
    )
    command = ("sweep", tmp_path / "a.in", "--site", site, "--repeats", 3, "--procs", 2)
    command += ("-o", sweep, "--submit")
    assert "3 jobs in 2 arrays, at most 36 CPU-hours" in cluster.hpcqp(*command).stdout

    rows = states(sweep, cluster.hpcqp)
    assert [row["state"] for row in rows] == ["held"] * 3
    assert rows[0]["job_id"] == rows[1]["job_id"] != rows[2]["job_id"]
    if cluster.name == "slurm":
        shown = cluster.run("scontrol", "show", "job", rows[2]["job_id"]).stdout
        expected = [f"Account={account} ", "TimeLimit=01:30:00", "MinMemoryCPU=3G", "NumTasks=2"]
        expected += ["Partition=main"]
    else:
        shown = cluster.run("qstat", "-j", rows[2]["job_id"]).stdout
        expected = [account, "s_rt=5340", "h_rt=5400", "h_vmem=3072M", "mpich range: 2", "all.q"]
    assert [text for text in expected if text not in shown] == [], shown

    waiting = cluster.hpcqp("report", sweep, cwd=tmp_path)
    assert waiting.stderr.endswith("has runs to come: 3 held; no results yet\n")

    # Held jobs are neither submitted twice nor waited for.
    again = cluster.hpcqp(*command, "--wait", status=1)
    assert "nothing to submit" in again.stdout
    assert "held" in again.stderr
    cluster.run(*cluster.hpcqp("status", sweep).stdout.rpartition("to cancel: ")[2].split())
    cluster.drain()
    assert [row["state"] for row in states(sweep, cluster.hpcqp)] == ["missing"] * 3


def test_a_script_submitted_by_hand_is_seen_in_the_queue(cluster, tmp_path):
    write_easy(tmp_path / "a.in")
    command = ("sweep", "a.in", "--scheduler", cluster.name, "-o", "out")
    cluster.hpcqp(*command, cwd=tmp_path)
    assert cluster.queue() == ""
    (script,) = tmp_path.glob("out/jobs/*.sh")
    cluster.run("sbatch" if cluster.name == "slurm" else "qsub", HOLD[cluster.name], script)
    assert "nothing to submit" in cluster.hpcqp(*command, "--submit", cwd=tmp_path).stdout


def test_a_refused_or_impossible_job_is_a_failure_and_no_endless_wait(cluster, tmp_path):
    write_easy(tmp_path / "a.in")
    command = ("sweep", "a.in", "--scheduler", cluster.name, "--submit", "--wait")
    refused = cluster.hpcqp(*command, "--queue", "nowhere", cwd=tmp_path, status=1)
    assert "nowhere" in refused.stderr
    assert "0 of 1 array jobs were submitted" in refused.stderr
    too_wide = cluster.hpcqp(*command, "--procs", 64, cwd=tmp_path, status=1)
    cause = {"slurm": "PartitionConfig", "sge": "no suitable queues"}[cluster.name]
    assert cause in too_wide.stderr


def test_a_cancelled_run_is_resumed_by_the_next_sweep(cluster, tmp_path):
    optimum = write_hard(tmp_path / "hard.in")
    sweep = tmp_path / "out"
    command = ("sweep", tmp_path / "hard.in", "--scheduler", cluster.name, "-o", sweep, *SLOW)
    command += ("--procs", 2, "--submit")
    if cluster.name == "slurm":
        command += ("--launcher", "srun --mpi=pmi2")
    cluster.hpcqp(*command)
    until(lambda: is_searching(logs(sweep)), lambda: logs(sweep))
    cluster.signal_solver("STOP", tmp_path / "hard.in")
    (row,) = states(sweep, cluster.hpcqp)
    assert row["state"] == "running"
    cluster.cancel(row["job_id"])
    until(lambda: "stopping" in logs(sweep), lambda: logs(sweep))
    cluster.signal_solver("CONT", tmp_path / "hard.in")
    cluster.drain()
    assert [row["state"] for row in states(sweep, cluster.hpcqp)] == ["interrupted"]

    cluster.hpcqp(*command, "--wait")
    assert_resumed_to(sweep_results(sweep), optimum)


def test_a_task_requeues_alone_and_only_as_often_as_allowed(cluster, tmp_path):
    write_easy(tmp_path / "easy.in", size=2)
    write_hard(tmp_path / "hard.in")
    sweep = tmp_path / "out"
    command = ("sweep", "easy.in", "hard.in", "--scheduler", cluster.name, "-o", sweep, *ENDLESS)
    cluster.hpcqp(*command, "--requeues", 1, "--submit", cwd=tmp_path)
    # In Slurm the last task has the ID of the whole array.
    task = states(sweep, cluster.hpcqp)[1]["job_id"] + {"slurm": "_2", "sge": ".2"}[cluster.name]

    def attempts(name):
        return text_of(sweep, f"runs/{name}*/job.log").split("job: started")[1:]

    for count in (1, 2):
        until(lambda count=count: "maximise" in "".join(attempts("hard")[count - 1 :]))
        cluster.warn(task)
    until(lambda: "all 1 requeues are used up" in logs(sweep), lambda: logs(sweep))
    until(lambda: states(sweep, cluster.hpcqp)[1]["state"] == "interrupted")
    assert (len(attempts("easy")), len(attempts("hard"))) == (1, 2)
