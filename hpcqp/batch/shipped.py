"""The ready-made jobs in sge/ and slurm/."""

from typing import NamedTuple

from hpcqp.batch.scripts import render
from hpcqp.batch.site import Site


class ShippedJob(NamedTuple):
    summary: str
    flags: str
    time_limit: int
    wall_hours: int
    requeues: int


# Wall time and requeues let a hundred instances each use up the time limit.
JOBS = {
    "psdpbb": ShippedJob(
        "PSDPBB on cvxopt: the diagonal relaxation, sensitivity branching and multisection.",
        "--relaxation diag --branching sensitivity --schedule multisection",
        time_limit=60,
        wall_hours=1,
        requeues=5,
    ),
    "solve": ShippedJob(
        "The default method, which is the fastest.", "", time_limit=600, wall_hours=4, requeues=5
    ),
}


def shipped_scripts() -> dict[str, str]:
    """Each script under its path from the root of the clone."""
    return {
        f"{scheduler}/{name}.sh": render(
            Site(scheduler, wall_time=3600 * job.wall_hours, requeues=job.requeues),
            name=name,
            shipped=True,
            job=job,
        )
        for scheduler in ("sge", "slurm")
        for name, job in JOBS.items()
    }
