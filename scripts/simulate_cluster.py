"""Replay a tree from recorded_tree.py through the real scheduling code, without the nodes' work.

Under mpiexec the ranks and their messages are real, and each node is a sleep of its recorded
length. Alone, this is a SIMULATION: rank 0 and the workers run the same code on virtual clocks,
which advance by the processor time that it takes, and by an assumed network. In both, the best
point is known from the start, and the time includes the ramp-up and writing the result.
"""

import gc
import heapq
import pickle
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

import click
from recorded_tree import Recording, raw_size

from hpcqp.model.options import Options
from hpcqp.model.proof_record import Rule
from hpcqp.model.result import ResultData
from hpcqp.parallel import worker as worker_module
from hpcqp.parallel.launch import launched_world
from hpcqp.parallel.master import Master
from hpcqp.parallel.run import prepare
from hpcqp.parallel.schedules import Pool
from hpcqp.parallel.team import Assignment, Team
from hpcqp.parallel.worker import Worker
from hpcqp.runs import checkpointing
from hpcqp.runs.log import SolverLog
from hpcqp.runs.recording import RecordedJob
from hpcqp.runs.resuming import Start
from hpcqp.runs.survival import Survival
from hpcqp.runs.teams import run_job
from hpcqp.search import borrower, storing
from hpcqp.search.box import Branching
from hpcqp.search.evaluation import Evaluator, Outcome, Task
from hpcqp.search.state import Search
from hpcqp.search.subtree import Schedule
from hpcqp.store.output_folder import OutputFolder
from hpcqp.support import own_time

HEADER = (
    "| Ranks | Nodes | Pieces | Searching s | Writing s | Speed-up | Efficiency |\n"
    "|---:|---:|---:|---:|---:|---:|---:|"
)


@contextmanager
def replaying(recording: Recording, levels: int, spend: Callable[[float], None]) -> Iterator[None]:
    """The first `levels` of the tree repeat its root, so that it has 2^levels copies below them."""
    top, share = recording.replayed(b"")[0], recording.packed_bytes / max(recording.raw_bytes, 1)

    def evaluate(_evaluator: Evaluator, task: Task, _poll: Any) -> Outcome:
        outcome, seconds = recording.replayed(task.path[levels:])
        if len(task.path) < levels:
            split = Branching(Rule.BISECT, len(task.path))
            outcome = Outcome((), top.certificate, None, (split,), top.warm)
        spend(seconds)
        return outcome

    with (
        patch.object(Evaluator, "evaluate", evaluate),
        patch.object(Evaluator, "scout", None),
        patch.object(storing, "packed", lambda proof: bytes(int(share * raw_size(proof)))),
    ):
        yield


class Replay(RecordedJob[None]):
    """The job of rank 0, with real checkpoints and a real result file."""

    def __init__(self, recording: Recording, folder: str) -> None:
        super().__init__(
            OutputFolder(Path(folder)), SolverLog(Options(), quiet=True), Survival(), print
        )
        self._recording, self.pieces = recording, 0

    def open(self) -> Options:
        return Options()

    def searches(self, schedule: Schedule) -> Iterator[Search]:
        search = Search(self._recording.problem, Options(), schedule, self._recording.x)
        self.began = own_time.now()
        yield self.take_up(Start(search, [], {}))

    def progressed(self, search: Search) -> None:
        self.pieces += 1

    def finished(self, search: Search, result: ResultData) -> None:
        assert result.status == "optimal"
        self.nodes, self.searching = result.nodes, own_time.now() - self.began
        super().finished(search, result)

    def _saved(self, result: ResultData, path: Path) -> ResultData:
        started, saved = time.perf_counter(), super()._saved(result, path)
        self.writing = time.perf_counter() - started
        return saved

    def close(self, stopped: bool) -> None:
        pass

    def row(self, ranks: int, work: float) -> str:
        speed_up = work / (self.searching + self.writing)
        return (
            f"| {ranks} | {self.nodes} | {self.pieces} | {self.searching:.2f} | {self.writing:.2f} "
            f"| {speed_up:.0f} | {speed_up / ranks:.0%} |"
        )


def with_sleeps(recording: Recording, levels: int, world: Any) -> None:
    slept: list[float] = []

    def sleep(seconds: float) -> None:
        slept.append(seconds)
        time.sleep(seconds)

    with tempfile.TemporaryDirectory() as folder, replaying(recording, levels, sleep):
        run_job(job := Replay(recording, folder), world)
    if (work := world.reduce(sum(slept))) is not None:
        click.echo(
            f"Real ranks, sleeping for {work:.0f} s in all:\n{HEADER}\n{job.row(world.size, work)}"
        )


@dataclass
class Network:
    latency: float
    byte_seconds: float
    call_seconds: float  # that the library takes of a rank, for each message


class VirtualTeam(Team):
    """A rank with its own clock. Messages are really pickled, and each rank's link takes turns."""

    def __init__(self, cluster: "Cluster", rank: int) -> None:
        self._cluster, self.rank, self.size, self.cores = cluster, rank, cluster.size, cluster.size
        self.clock = self.link_free = 0.0
        self.inbox: deque[tuple[float, int, bytes]] = deque()

    def send(self, rank: int, message: Any) -> None:
        content, cluster = pickle.dumps(message, pickle.HIGHEST_PROTOCOL), self._cluster
        master, network = cluster.teams[0], cluster.network
        self.clock += network.call_seconds
        master.link_free = (
            max(master.link_free, cluster.now()) + len(content) * network.byte_seconds
        )
        cluster.teams[rank].inbox.append((master.link_free + network.latency, self.rank, content))
        cluster.wake(rank, master.link_free + network.latency)

    def receive(self) -> list[tuple[int, Any]]:
        arrived = []
        while self.inbox and self.inbox[0][0] <= self._cluster.now():
            _, sender, content = self.inbox.popleft()
            arrived.append((sender, pickle.loads(content)))
            self.clock += self._cluster.network.call_seconds
        return arrived


class Cluster:
    """Runs whichever rank has the earliest thing to do."""

    def __init__(self, size: int, network: Network) -> None:
        self.size, self.network, self.work = size, network, 0.0
        self.teams = [VirtualTeam(self, rank) for rank in range(size)]
        self._events: list[tuple[float, int]] = [(0.0, 0)]
        self._running, self._since = self.teams[0], time.thread_time()
        self._node_seconds = 0.0

    def now(self) -> float:
        return self._running.clock + time.thread_time() - self._since

    def spend(self, seconds: float) -> None:
        self._node_seconds += seconds
        self.work += seconds

    def wake(self, rank: int, when: float) -> None:
        heapq.heappush(self._events, (when, rank))

    def run(self, job: Replay) -> None:
        schedule = Pool(self.size)
        master = Master(self.teams[0], schedule, job.searches(schedule), job)
        workers = [self._steps(Worker(t, Options(), schedule, lambda: False)) for t in self.teams]
        while not master.is_done:
            when, rank = heapq.heappop(self._events)
            team = self._running = self.teams[rank]
            if when < team.clock:  # it is still busy
                if not rank and team.inbox:
                    self.wake(rank, team.clock)
                continue
            team.clock, self._since, self._node_seconds = when, time.thread_time(), 0.0
            next(workers[rank]) if rank else master.poll()
            team.clock = self.now() + self._node_seconds
            if self._node_seconds or team.inbox:
                self.wake(
                    rank, team.clock if self._node_seconds else max(team.clock, team.inbox[0][0])
                )

    def _steps(self, worker: Worker) -> Iterator[None]:
        """As `Worker.run`, but it pauses after each node."""
        while True:
            worker.poll()
            order, worker._order = worker._order, None
            if not isinstance(order, Assignment):
                yield
                continue
            loan = worker.borrower(order)
            while loan.may_continue() and loan.subtree.can_lend:
                turns = iter([True, False])
                loan.subtree.explore(
                    SimpleNamespace(
                        may_continue=turns.__next__, poll=loan.poll, evaluated=loan.evaluated
                    )
                )
                yield
            worker._team.send(0, loan.piece())


def simulated(recording: Recording, levels: int, ranks: int, network: Network) -> str:
    cluster, evaluator = Cluster(ranks, network), Evaluator(recording.problem, Options())
    clock = SimpleNamespace(perf_counter=cluster.now, monotonic=cluster.now)
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        stack.enter_context(replaying(recording, levels, cluster.spend))
        stack.enter_context(patch.object(worker_module, "evaluator_for", lambda *_: evaluator))
        for module in (own_time, borrower, worker_module, checkpointing):
            stack.enter_context(patch.object(module, "time", clock))
        stack.callback(gc.enable)
        gc.disable()  # or one rank would pay for collecting the garbage of all
        cluster.run(job := Replay(recording, folder))
    return job.row(ranks, cluster.work)


@click.command(help=__doc__)
@click.argument("tree", type=click.Path(exists=True, path_type=Path))
@click.option("--ranks", default="64,256,1024", show_default=True, help="Each above 48.")
@click.option("--doublings", default=0, help="Replay 2^N copies of the tree, below a common top.")
@click.option("--gigabits", default=25.0, show_default=True, help="The link of rank 0.")
@click.option("--latency-us", default=20.0, show_default=True, help="For each message.")
@click.option("--call-us", default=20.0, show_default=True, help="For each send and each receive.")
def main(
    tree: Path, ranks: str, doublings: int, gigabits: float, latency_us: float, call_us: float
) -> None:
    recording = Recording(**pickle.loads(tree.read_bytes()))
    if (world := launched_world()) is not None:
        return with_sleeps(recording, doublings, world)
    prepare(Team(), Options())
    click.echo(f"SIMULATED:\n{HEADER}")
    network = Network(1e-6 * latency_us, 8e-9 / gigabits, 1e-6 * call_us)
    for size in map(int, ranks.split(",")):
        click.echo(simulated(recording, doublings, size, network))


if __name__ == "__main__":
    main()
