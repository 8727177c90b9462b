"""Job scripts from the templates."""

import os
import sys
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from hpcqp.batch import conventions, quoting
from hpcqp.batch.site import Site
from hpcqp.batch.units import clock_text
from hpcqp.store.sweep_runs import Run
from hpcqp.support.atomic import write_atomically
from hpcqp.support.errors import EXIT_RESUMABLE


def sweep_script(sweep: Path, name: str, runs: Sequence[Run], site: Site) -> str:
    """An array job for runs that all have the same number of ranks."""
    ranks = runs[0].ranks
    launcher = site.launcher or (("mpiexec",) if ranks > 1 else ())
    return render(
        site,
        name=name,
        shipped=False,
        sweep=sweep.absolute(),
        scheduler_log=sweep.absolute() / conventions.SCHEDULER_LOG,
        run_log=conventions.RUN_LOG,
        exit_record=conventions.EXIT_RECORD,
        runs=runs,
        ranks=ranks,
        launcher=[*launcher, "-n", ranks] if launcher else [],
        python=sys.executable,
    )


def render(site: Site, **values: Any) -> str:
    assert site.wall_time is not None
    template = _templates().get_template(f"{site.scheduler}.sh.j2")
    return template.render(
        site=site,
        scheduler=site.scheduler,
        warning_seconds=conventions.warning_seconds(site.wall_time),
        mark=conventions.JOB_MARK,
        exit_resumable=EXIT_RESUMABLE,
        exit_requeue=conventions.EXIT_REQUEUE,
        **values,
    )


def write_script(path: Path, text: str) -> None:
    write_atomically(path, os.fsencode(text))
    path.chmod(path.stat().st_mode | 0o100)


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("hpcqp.batch"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters.update(
        clock=clock_text,
        shell=quoting.shell,
        slurm_word=quoting.slurm_word,
        slurm_log=quoting.slurm_log,
        sge_word=quoting.sge_word,
        sge_log=quoting.sge_log,
    )
    return templates
