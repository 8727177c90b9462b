"""A real Slurm with two nodes, accounting and a second cluster."""

import pytest

from hpcqp.store.manifest import read_manifest
from tests.batch.cluster import started
from tests.batch.helpers import assert_optimal, job_logs, results_in, states, until, write_easy
from tests.support import BIN


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, compiled):
    with started("slurm", tmp_path_factory.mktemp("daemons") / "log", LARGER_SITE="1") as cluster:
        cluster.run("scontrol", "create", "PartitionName=down", "Nodes=node1", "State=DOWN")
        cluster.run("scontrol", "create", "PartitionName=small", "Nodes=node1", "MaxMemPerNode=99")
        yield cluster


@pytest.fixture
def sweep(cluster, tmp_path):
    write_easy(tmp_path / "a.in")

    def command(*flags, variables=(), status=0):
        words = (BIN / "hpcqp", "sweep", "a.in", "--scheduler", "slurm", "-o", "out", *flags)
        return cluster.run("env", *variables, *words, cwd=tmp_path, status=status)

    yield command
    cluster.cancel_all()


def test_asking_for_nodes_gives_a_rank_on_each(cluster, clone):
    optimum = write_easy(clone / "inputs/a.in")
    cluster.submit(clone, "psdpbb.sh", flags=["-p", "pair", "-N", 2])
    cluster.drain()
    assert [result.ranks for result in results_in(clone / "results")] == [2], job_logs(clone)
    assert_optimal(*results_in(clone / "results"), optimum)


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        (["--queue", "down"], "PartitionDown"),
        (["--directive=--qos=wide"], "QOSMinCpuNotSatisfied"),
        (["--directive=--qos=narrow", "--procs", 2], "QOSMaxCpuPerNode"),
        (["--queue", "small", "--directive=--mem=200"], "MaxMemPerLimit"),
    ],
)
def test_a_job_that_can_never_start_is_not_waited_for(cluster, sweep, flags, reason):
    sweep(*flags, "--submit")
    until(lambda: reason in cluster.queue(), cluster.queue)
    assert f"held: {reason}" in sweep(*flags, "--submit", "--wait", status=1).stderr


@pytest.mark.parametrize(
    ("flags", "variables", "sizes"),
    [
        (["--directive=--hold"], [], [3, 1]),
        (["--directive=--clusters=other"], [], [2, 2]),
        ([], ["SBATCH_CLUSTERS=other"], [2, 2]),
    ],
)
def test_each_cluster_has_its_own_array_limit_and_queue(
    cluster, sweep, tmp_path, flags, variables, sizes
):
    words = (*flags, "--repeats", 4, "--submit")
    sweep(*words, variables=variables)
    assert [len(job.runs) for job in read_manifest(tmp_path / "out").jobs] == sizes
    assert "nothing to submit" in sweep(*words).stdout

    cancel = cluster.hpcqp("status", tmp_path).stdout.rpartition("to cancel: ")[2]
    cluster.run(*cancel.split())
    assert [row["state"] for row in states(tmp_path, cluster.hpcqp)] == ["missing"] * 4


@pytest.mark.parametrize("directive", ["-M other", "--clusters=all"])
def test_a_script_sent_to_another_cluster_by_hand_is_seen(cluster, sweep, tmp_path, directive):
    sweep(f"--directive={directive}")
    sent = cluster.run("sbatch", "--parsable", "-M", "other", *tmp_path.glob("out/jobs/*.sh"))
    (row,) = states(tmp_path, cluster.hpcqp)
    assert (row["state"], row["job_id"]) == ("queued", sent.stdout.strip())
