"""A team of processes on this machine, joined by sockets. It needs no MPI library.

Workers are fresh interpreters that run a module of ours. multiprocessing would either fork, which
is unsafe beside a notebook's threads, or import the user's main module a second time.
"""

import os
import pickle
import selectors
import signal
import socket
import struct
import subprocess
import sys
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, NamedTuple

from hpcqp.parallel.team import Loss, Team
from hpcqp.support.errors import HpcqpError
from hpcqp.support.threads import THREAD_VARIABLES

_LENGTH = struct.Struct("<Q")
_BUFFER_BYTES = 2**22
_LONGEST_WAIT_SECONDS = 0.01  # rank 0 has a log and checkpoints to see to
_EXIT_SECONDS = 2.0


class _Shared(NamedTuple):
    value: Any


class _Line:
    """Whole messages over a socket that never blocks, for both ends may be busy with a node."""

    def __init__(self, connection: socket.socket) -> None:
        connection.setblocking(False)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _BUFFER_BYTES)
        self.connection, self.is_closed = connection, False
        self.unsent, self._unread = bytearray(), bytearray()

    def send(self, message: Any) -> None:
        content = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
        self.unsent += _LENGTH.pack(len(content)) + content
        self._flush()

    def receive(self) -> Iterator[Any]:
        self._flush()
        with suppress(BlockingIOError):
            with suppress(ConnectionError):
                while block := self.connection.recv(2**18):
                    self._unread += block
            self.is_closed = True
        while len(self._unread) >= _LENGTH.size:
            end = _LENGTH.size + _LENGTH.unpack_from(self._unread)[0]
            if len(self._unread) < end:
                return
            yield pickle.loads(self._unread[_LENGTH.size : end])
            del self._unread[:end]

    def _flush(self) -> None:
        try:
            while self.unsent:
                del self.unsent[: self.connection.send(self.unsent)]
        except BlockingIOError:
            pass
        except ConnectionError:  # reading will show that the other end is gone
            self.unsent.clear()


class _SocketTeam(Team, ABC):
    def __init__(self, rank: int, size: int, connections: dict[int, socket.socket]) -> None:
        super().__init__()
        self.rank, self.size, self.ranks_here = rank, size, size
        self._lines = {other: _Line(connection) for other, connection in connections.items()}
        self._inbox: deque[tuple[int, Any]] = deque()

    def send(self, rank: int, message: Any) -> None:
        if rank in self._lines:
            self._lines[rank].send(message)

    def receive(self) -> list[tuple[int, Any]]:
        self._read()
        arrived, self._inbox = list(self._inbox), deque()
        return arrived

    def wait(self, since: float) -> None:
        with selectors.PollSelector() as selector:
            for line in self._lines.values():
                events = selectors.EVENT_READ | selectors.EVENT_WRITE * bool(line.unsent)
                selector.register(line.connection, events)
            selector.select(0 if self._inbox else _LONGEST_WAIT_SECONDS)

    def _read(self) -> None:
        for rank, line in list(self._lines.items()):
            for message in line.receive():
                self._inbox.append((rank, message))
                if isinstance(message, Loss):  # its own account, which is better than ours
                    del self._lines[rank]
            if line.is_closed and rank in self._lines:
                del self._lines[rank]
                self._inbox.append((rank, self._loss_of(rank)))

    def _next_shared(self) -> Any:
        self._read()
        while not self._inbox:
            self.wait(0.0)
            self._read()
        _, message = self._inbox.popleft()
        if isinstance(message, Loss):
            raise HpcqpError(message.cause)
        return message.value

    @abstractmethod
    def _loss_of(self, rank: int) -> Loss:
        """What it means that the line to this rank is closed."""


class _Parent(_SocketTeam):
    def __init__(
        self, connections: dict[int, socket.socket], processes: dict[int, subprocess.Popen[bytes]]
    ) -> None:
        super().__init__(0, len(processes) + 1, connections)
        self._processes = processes

    def share(self, value: Any) -> Any:
        for rank in self._lines:
            self.send(rank, _Shared(value))
        return value

    def meet(self) -> None:
        for _ in self._processes:
            self._next_shared()
        self.share(None)

    def _loss_of(self, rank: int) -> Loss:
        process, end = self._processes[rank], "has stopped answering"
        with suppress(subprocess.TimeoutExpired):
            status = process.wait(_EXIT_SECONDS)
            end = f"ended with status {status}"
            if status < 0:
                end = f"was killed by signal {-status} ({signal.strsignal(-status)})"
                end += ", perhaps for lack of memory" * (status == -signal.SIGKILL)
        return Loss(f"worker {rank} (process {process.pid}) {end}")


class Child(_SocketTeam):
    """The team as a worker sees it, from the arguments that its parent started it with."""

    def __init__(self, arguments: list[str]) -> None:
        rank, size, descriptor = map(int, arguments)
        super().__init__(rank, size, {0: socket.socket(fileno=descriptor)})

    def share(self, value: Any) -> Any:
        return self._next_shared()

    def meet(self) -> None:
        self.send(0, _Shared(None))
        self._next_shared()

    def leave(self) -> None:
        """Stay until the parent hangs up, so that the last message is whole."""
        while True:
            self.receive()
            self.wait(0.0)

    def exit_if_orphaned(self) -> None:
        self._read()

    def _loss_of(self, rank: int) -> Loss:
        os._exit(0)  # the parent is done, or dead; a worker holds nothing that needs saving


@contextmanager
def local_team(size: int, *program: str) -> Iterator[Team]:
    """This process and `size - 1` new ones. All have ended when the block has.

    `program` is a module and its first arguments.
    """
    connections: dict[int, socket.socket] = {}
    processes: dict[int, subprocess.Popen[bytes]] = {}
    with ExitStack() as stack:
        for rank in range(1, size):
            try:
                ours, theirs = socket.socketpair()
                connections[rank] = stack.enter_context(ours)
                with theirs, _signals_blocked():
                    processes[rank] = _start(program, rank, size, theirs.fileno())
                    stack.callback(processes[rank].wait)
                    stack.callback(processes[rank].kill)
            except OSError as error:
                raise HpcqpError(f"cannot start worker {rank}: {error.strerror}") from None
        yield _Parent(connections, processes)


def _start(
    program: tuple[str, ...], rank: int, size: int, descriptor: int
) -> subprocess.Popen[bytes]:
    # A notebook may have found hpcqp through a change to sys.path.
    path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
    return subprocess.Popen(
        [sys.executable, "-P", "-m", *program, str(rank), str(size), str(descriptor)],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        pass_fds=[descriptor],
        env=os.environ | dict.fromkeys(THREAD_VARIABLES, "1") | {"PYTHONPATH": path},
    )


@contextmanager
def _signals_blocked() -> Iterator[None]:
    """A worker inherits the mask, so Ctrl-C cannot kill it before it has its handlers."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
