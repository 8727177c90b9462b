"""The ready-made jobs in sge/ and slurm/."""

from typing import NamedTuple

from hpcqp.batch.scripts import render
from hpcqp.batch.site import Site

CLUSTER_SCHEDULERS = ("sge", "slurm")  # each has a folder of this name


class ShippedJob(NamedTuple):
    summary: str
    time_limit: int
    wall_hours: int
    requeues: int
    relaxation: str = ""  # unless --textbook is given
    flags: str = ""


# Wall time and requeues let a hundred instances each use up the time limit.
JOBS = {
    "psdpbb": ShippedJob(
        "PSDPBB on cvxopt: the bundle relaxation, sensitivity branching and multisection.",
        time_limit=60,
        wall_hours=1,
        requeues=5,
        relaxation="bundle",
        flags="--branching sensitivity --schedule multisection",
    ),
    "solve": ShippedJob(
        "The default method, which is the fastest.", time_limit=600, wall_hours=4, requeues=5
    ),
}


def shipped_scripts(python: str | None = None) -> dict[str, str]:
    """Each script under its relative path. Without `python` they look for the clone's .venv/."""
    return {
        f"{scheduler}/{name}.sh": render(
            Site(scheduler, wall_time=3600 * job.wall_hours, requeues=job.requeues),
            name=name,
            shipped=True,
            job=job,
            python=python,
        )
        for scheduler in CLUSTER_SCHEDULERS
        for name, job in JOBS.items()
    }
