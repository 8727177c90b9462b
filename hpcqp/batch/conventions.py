"""What the job scripts and the code that runs or watches them agree on."""

RUN_LOG = "job.log"
EXIT_RECORD = "job.exit"  # empty from the job's start, and its exit status once it has ended
SCHEDULER_LOG = "scheduler.log"
JOB_MARK = "hpcqp"  # on a ready-made job, so that it is known in the queue under any name
EXIT_REQUEUE = 99  # Grid Engine's rule, which the local runner follows


def warning_seconds(wall_seconds: int) -> int:
    """How long before its wall time a job is warned. Grid Engine allows 60 s by default."""
    return max(1, min(60, wall_seconds // 4))
