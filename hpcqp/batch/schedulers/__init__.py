"""Submitting array jobs and asking after them. The directives are in `templates/`."""

from hpcqp.batch.schedulers.interface import Scheduler
from hpcqp.batch.schedulers.local import Local
from hpcqp.batch.schedulers.sge import GridEngine
from hpcqp.batch.schedulers.slurm import Slurm


def scheduler_named(name: str) -> Scheduler:
    schedulers: dict[str, Scheduler] = {"sge": GridEngine(), "slurm": Slurm(), "local": Local()}
    return schedulers[name]
