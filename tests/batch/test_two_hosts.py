"""Grid Engine on two hosts, where the wall time kills the other host's ranks."""

import pytest

from tests.batch.cluster import started
from tests.batch.helpers import (
    ENDLESS,
    job_logs,
    results_in,
    until,
    write_hard,
)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, compiled):
    with started("sge", tmp_path_factory.mktemp("daemons") / "log", TWO_HOSTS="1") as cluster:
        yield cluster


def test_a_job_requeues_before_the_users_own_limit_and_saves_when_deleted(cluster, tmp_path):
    clone = tmp_path
    cluster.hpcqp("scripts", clone)
    write_hard(clone / "hard.in")
    limit = ("-l", "s_rt=0:00:24")
    job_id = cluster.submit(clone, "psdpbb.sh", "hard.in", *ENDLESS, ranks=2, flags=limit)
    until(lambda: "requeue 1" in job_logs(clone) or not cluster.queue(), lambda: job_logs(clone))
    assert "requeue 1 of 5" in job_logs(clone) and "cancelled" not in job_logs(clone)

    until(lambda: job_logs(clone).partition("Resuming")[2].count("%") > 1, lambda: job_logs(clone))
    cluster.cancel(job_id)
    cluster.drain()
    first, *_, last = results_in(clone / "results")
    assert (last.status, last.ranks, last.search_id) == ("interrupted", 2, first.search_id)
    assert 0 < first.nodes < last.nodes and last.rank_nodes.all()
