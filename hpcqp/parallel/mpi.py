"""A team of MPI ranks. No call here waits inside MPI for another rank's work."""

import socket
import sys
import time
import traceback
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from mpi4py import MPI

from hpcqp.model.environment import usable_cores
from hpcqp.parallel.team import Team
from hpcqp.support.errors import EXIT_FAILURE, HpcqpError

_LOG_DRAIN_SECONDS = 0.2  # an abort discards output that the launcher has not yet passed on


class MpiTeam(Team):
    def __init__(self, comm: Any) -> None:
        self._comm = comm.Dup()  # our messages never meet the caller's
        self.rank, self.size = comm.Get_rank(), comm.Get_size()
        cores, hosts = zip(
            *self._comm.allgather((usable_cores(), socket.gethostname())), strict=True
        )
        self.cores, self.ranks_here = len(set().union(*cores)), hosts.count(hosts[self.rank])
        self._sending: list[Any] = []
        self._arriving: deque[tuple[int, Any]] = deque()

    def send(self, rank: int, message: Any) -> None:
        self._sending.append(self._comm.isend(message, dest=rank))

    def receive(self) -> list[tuple[int, Any]]:
        self._sending = [request for request in self._sending if not request.Test()]
        status = MPI.Status()
        # The first probe may only drive the library's progress, and miss what it brings in.
        while message := self._comm.improbe(status=status) or self._comm.improbe(status=status):
            self._arriving.append((status.Get_source(), message.irecv()))
        arrived = []
        while self._arriving:
            done, content = self._arriving[0][1].test()
            if not done:
                break
            arrived.append((self._arriving.popleft()[0], content))
        return arrived

    def share(self, value: Any) -> Any:
        self.meet()
        return self._comm.bcast(value)

    @contextmanager
    def failing_together(self) -> Iterator[None]:
        """An error on any rank prints its cause and ends the job, or the others would hang."""
        try:
            yield
        except BaseException as error:
            expected = isinstance(error, HpcqpError | OSError | MemoryError | KeyboardInterrupt)
            with suppress(OSError):  # even if the log cannot be written, the job must end
                if not expected:
                    traceback.print_exc()
                cause = str(error) or type(error).__name__
                print(f"error: rank {self.rank}: {cause}", file=sys.stderr, flush=True)
            time.sleep(_LOG_DRAIN_SECONDS)
            self._comm.Abort(getattr(error, "exit_status", EXIT_FAILURE))
        self.meet()
        MPI.Request.Waitall(self._sending)  # all have been received by now
        self._comm.Free()

    def meet(self) -> None:
        barrier, since = self._comm.Ibarrier(), time.perf_counter()
        while not barrier.Test():
            self.wait(since)
