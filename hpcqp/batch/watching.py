"""Following a sweep until no scheduler has any more to do for it."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path

from hpcqp.batch.schedulers.interface import SchedulerError
from hpcqp.batch.states import RunState, run_state, tasks_by_run
from hpcqp.store.manifest import ArrayJob
from hpcqp.store.sweep_runs import Run

_OUTAGE_SECONDS = 600  # a scheduler may be silent for this long, as when it is restarted


def watch(
    sweep: Path,
    runs: Sequence[Run],
    jobs: Sequence[ArrayJob],
    show: Callable[[list[RunState]], None],
    warn: Callable[[str], None],
) -> list[RunState]:
    """The last states. Held jobs are not waited for, since that could be for ever."""
    start = time.monotonic()
    silent_since: float | None = None
    settled: dict[str, RunState] = {}
    while True:
        try:
            tasks = tasks_by_run(sweep, jobs)
        except SchedulerError as error:
            if silent_since is None:
                silent_since = time.monotonic()
                warn(f"{error}; trying again")
            elif time.monotonic() - silent_since > _OUTAGE_SECONDS:
                raise
        else:
            silent_since = None
            states = [settled.get(r.name) or run_state(sweep, r, tasks.get(r.name)) for r in runs]
            settled = {s.run.name: s for s in states if s.state == "finished" and not s.job_id}
            show(states)
            if not any(tasks[run.name].state != "held" for run in runs if run.name in tasks):
                return states
        # Ever less often, to spare a scheduler that many share.
        time.sleep(min(max(0.5, (time.monotonic() - start) / 20), 30))
