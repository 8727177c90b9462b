"""`--workers`, for the commands that can also run under mpiexec."""

import click

from hpcqp.parallel.launchers import current_launch
from hpcqp.support.errors import InputError

workers_flag = click.option(
    "--workers",
    metavar="N|all",
    default="1",
    show_default=True,
    help="Processes on this machine, without MPI; all takes the cores allotted to it.",
)


def checked_workers(workers: str) -> int:
    from hpcqp.parallel.allocation import worker_count

    if (count := worker_count(workers)) > 1 and current_launch().size != 1:
        raise InputError("--workers starts its own processes; leave it out under mpiexec")
    return count
