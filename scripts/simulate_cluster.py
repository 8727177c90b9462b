"""A SIMULATION of many ranks: record one real tree, and replay it on a model of a cluster.

Measured: each node's processor time and the bytes of its two messages, and the master's time for
a node (unpickling, bookkeeping, pickling). Assumed: the network, and that the tree is the same on
any number of ranks. The master handles one message at a time, and waits for its link to carry it.
"""

import heapq
import math
import pickle
import resource
import time
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from statistics import fmean

import click

import hpcqp
from hpcqp.support.threads import use_one_blas_thread

RANKS = (2, 16, 32, 64, 128, 256, 512, 1024)
MASTER_SAMPLE = 400  # nodes


@dataclass
class Node:
    bound: float
    seconds: float
    message_bytes: int
    children: list["Node"] = field(default_factory=list)


@dataclass
class Recording:
    nodes: list[Node]
    poll_gaps: list[float]  # between a node's chances to serve other ranks
    open_nodes: int
    megabytes: float
    master_seconds: float  # for a node


def record(path: Path, sense: str | None, node_limit: int) -> Recording:
    from hpcqp.model.options import Options
    from hpcqp.parallel.run import prepare
    from hpcqp.parallel.schedules import Pool
    from hpcqp.parallel.team import Assignment, News, Team
    from hpcqp.search.evaluation import Evaluator
    from hpcqp.search.state import Search
    from hpcqp.search.subtree import Borrower, Loan

    options, schedule = Options(node_limit=node_limit), Pool(1)
    prepare(Team(), options)
    problem = hpcqp.read(path, sense=sense)
    search, evaluator = Search(problem, options, schedule), Evaluator(problem, options)
    recorded: dict[bytes, Node] = {}
    polls: list[float] = []

    def poll() -> tuple[float, float]:
        polls.append(time.thread_time())
        return search.value, math.inf

    def assign(search: Search) -> tuple[Loan, bytes]:
        loan = search.lend()
        assert loan is not None
        return loan, pickle.dumps(Assignment(loan, News(0, 0), None), pickle.HIGHEST_PROTOCOL)

    sample = []
    while not search.finished:
        loan, sent = assign(search)
        started = time.thread_time()
        piece = Borrower(evaluator, schedule, loan, poll).run()
        seconds = time.thread_time() - started
        received = pickle.dumps(piece, pickle.HIGHEST_PROTOCOL)
        node = Node(loan.node.bound, seconds, len(sent) + len(received))
        search.graft(pickle.loads(received), 0)
        if len(recorded) < MASTER_SAMPLE:
            sample.append(received)

        above = loan.node.path
        while above and above not in recorded:  # presolve's steps lie between
            above = above[:-1]
        if recorded:
            recorded[above].children.append(node)
        recorded[loan.node.path] = node
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    gaps = [later - earlier for earlier, later in pairwise(polls)]

    # The master's part alone, as on a rank that only serves.
    again, started = Search(problem, options, schedule), time.thread_time()
    for received in sample:
        assign(again)
        again.graft(pickle.loads(received), 0)
    master_seconds = (time.thread_time() - started) / len(sample)
    left_open = search.progress().open_nodes
    return Recording(list(recorded.values()), gaps, left_open, megabytes, master_seconds)


def replay(root: Node, workers: int, wait: float, byte_seconds: float, per_node: float) -> float:
    """The time at which the last node is recorded. A result waits `wait` to be noticed."""
    ready = [(root.bound, id(root), root)]
    running: list[tuple[float, int, Node]] = []
    now = 0.0
    while ready or running:
        while ready and len(running) < workers:
            node = heapq.heappop(ready)[2]
            now += (per_node + byte_seconds * node.message_bytes) / 2
            heapq.heappush(running, (now + node.seconds + wait, id(node), node))
        arrival, _, node = heapq.heappop(running)
        now = max(now, arrival) + (per_node + byte_seconds * node.message_bytes) / 2
        for child in node.children:
            heapq.heappush(ready, (child.bound, id(child), child))
    return now


@click.command(help=__doc__)
@click.argument("instance", type=click.Path(exists=True, path_type=Path))
@click.option("--sense", type=click.Choice(["min", "max"]))
@click.option("--node-limit", default=5000, show_default=True)
@click.option("--gigabits", default=10.0, show_default=True, help="The master's link.")
@click.option("--latency-us", default=20.0, show_default=True, help="For each message.")
def main(
    instance: Path, sense: str | None, node_limit: int, gigabits: float, latency_us: float
) -> None:
    use_one_blas_thread()
    from hpcqp.parallel.schedules import MOST_RANKS_WITH_A_WORKING_MASTER

    recording = record(instance, sense, node_limit)
    nodes, gaps = recording.nodes, recording.poll_gaps
    serial = sum(node.seconds for node in nodes)
    master = recording.master_seconds
    wait = sum(gap * gap for gap in gaps) / (2 * sum(gaps))  # for the next poll, on average
    click.echo(
        f"Measured on {len(nodes)} nodes, {recording.open_nodes} left open: "
        f"{1e3 * serial / len(nodes):.1f} ms of work, {1e6 * master:.0f} us on the master and "
        f"{fmean(node.message_bytes for node in nodes) / 1e3:.0f} kB of messages a node; "
        f"a working master answers after {1e3 * wait:.1f} ms; "
        f"peak memory {recording.megabytes:.0f} MB.\n"
    )
    click.echo("| Ranks | Simulated speed-up | If rank 0 always worked | With a free master |")
    click.echo("|---:|---:|---:|---:|")
    costs = 8e-9 / gigabits, master + 2e-6 * latency_us
    for ranks in RANKS:
        working = replay(nodes[0], ranks, wait, *costs)
        serving = replay(nodes[0], ranks - 1, 0, *costs)
        actual = working if ranks <= MOST_RANKS_WITH_A_WORKING_MASTER else serving
        speed_ups = [serial / end for end in (actual, working, replay(nodes[0], ranks, 0, 0, 0))]
        click.echo(f"| {ranks} | " + " | ".join(f"{value:.1f}" for value in speed_ups) + " |")


if __name__ == "__main__":
    main()
