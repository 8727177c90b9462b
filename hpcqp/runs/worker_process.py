"""The program of a worker that `--workers` starts."""

import signal
import sys
import traceback

from hpcqp.runs import signals


def main() -> None:
    signals.catch_stop_signals()
    signal.pthread_sigmask(signal.SIG_SETMASK, ())

    from hpcqp.parallel.processes import Child
    from hpcqp.parallel.team import Loss

    team = Child(sys.argv[2:])

    def stop_requested() -> bool:
        team.exit_if_orphaned()
        return signals.stop_requested()

    try:
        if sys.argv[1] == "verify":
            from hpcqp.runs.verifying import assist

            assist(team)
        else:
            from hpcqp.parallel.run import follow

            follow(team, stop_requested)
    except Exception as error:
        if not isinstance(error, MemoryError):
            traceback.print_exc()
        team.send(0, Loss(f"worker {team.rank} failed: {str(error) or type(error).__name__}"))
    team.leave()


if __name__ == "__main__":
    main()
