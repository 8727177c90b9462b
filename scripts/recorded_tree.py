"""Solve an instance, alone or under mpiexec, and record its tree for simulate_cluster.py.

It shows each rank's processor time and peak memory, and then checks the proof on the same ranks.
"""

import pickle
import resource
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

import click
from public_instances import InstancePath, sense_option

from hpcqp.support.threads import use_one_blas_thread

use_one_blas_thread()

import hpcqp  # noqa: E402
from hpcqp.model.proof_blocks import packed  # noqa: E402
from hpcqp.model.proof_record import Proof, Rule  # noqa: E402
from hpcqp.parallel.launch import joined, launched_world  # noqa: E402
from hpcqp.relaxations.certificate import plain_certificate  # noqa: E402
from hpcqp.relaxations.interface import Certificate  # noqa: E402
from hpcqp.runs.verifying import assist, check_file  # noqa: E402
from hpcqp.search import storing  # noqa: E402
from hpcqp.search.evaluation import Evaluator, Outcome, Task  # noqa: E402
from hpcqp.search.monitor import Poll  # noqa: E402

SAMPLES = 16  # certificates and warm starts on each rank, which stand in for all the others


@dataclass
class Recording:
    problem: hpcqp.QP
    x: Any = None
    nodes: dict[bytes, bytes] = field(default_factory=dict)  # pickled, which takes less room
    samples: list[tuple[Certificate, Any]] = field(default_factory=list)
    node_seconds: float = 0.0
    packing_seconds: float = 0.0
    raw_bytes: int = 0  # of the blocks' arrays
    packed_bytes: int = 0
    leaves: int = 0

    def add(self, other: "Recording") -> None:
        self.nodes |= other.nodes
        self.samples += other.samples
        for name in ("node_seconds", "packing_seconds", "raw_bytes", "packed_bytes", "leaves"):
            setattr(self, name, getattr(self, name) + getattr(other, name))

    def replayed(self, path: bytes) -> tuple[Outcome, float]:
        """With arrays of a real size. The seconds have the node's share of packing blocks."""
        outcome, seconds = pickle.loads(self.nodes[path])
        sample, warm = self.samples[len(path) * sum(path) % len(self.samples)]
        if (held := outcome.certificate) and held.rule == Rule.LEAF:
            outcome = replace(outcome, certificate=replace(sample, bound=held.bound))
        if outcome.exclusions:
            outcome = replace(outcome, exclusions=replace(outcome.exclusions, shared=sample))
        if outcome.warm is not None:
            outcome = replace(outcome, warm={key: array.copy() for key, array in warm.items()})
        return outcome, seconds + self.packing_seconds / len(self.nodes)


def raw_size(proof: Proof) -> int:
    return sum(array.nbytes for array in vars(proof).values())


def recorders(recording: Recording) -> tuple[Callable[..., Outcome], Callable[[Proof], bytes]]:
    evaluate = Evaluator.evaluate

    def evaluate_and_record(evaluator: Evaluator, task: Task, poll: Poll) -> Outcome:
        started = time.thread_time()
        outcome = evaluate(evaluator, task, poll)
        seconds, held = time.thread_time() - started, outcome.certificate
        bare = replace(
            outcome,
            certificate=held and plain_certificate(held.rule, held.bound),
            incumbent=None,
            warm=outcome.warm and {},
            exclusions=outcome.exclusions
            and replace(outcome.exclusions, shared=plain_certificate(Rule.LEAF, 0)),
        )
        recording.nodes[task.path] = pickle.dumps((bare, seconds))
        recording.node_seconds += seconds
        if held and outcome.warm and (len(recording.nodes) % 97 == 0 or not recording.samples):
            recording.samples = [*recording.samples[1 - SAMPLES :], (held, outcome.warm)]
        return outcome

    def pack_and_record(proof: Proof) -> bytes:
        started = time.thread_time()
        block = packed(proof)
        recording.packing_seconds += time.thread_time() - started
        recording.raw_bytes += raw_size(proof)
        recording.packed_bytes += len(block)
        recording.leaves += len(proof.cut_counts)
        return block

    return evaluate_and_record, pack_and_record


@click.command(help=__doc__)
@click.argument("instance", type=InstancePath())
@click.argument("tree", type=click.Path(path_type=Path))
@sense_option
def main(instance: Path, tree: Path, sense: str | None) -> None:
    recording, world = Recording(hpcqp.read(instance, sense=sense)), launched_world()
    evaluate, pack = recorders(recording)
    peaks = {}  # the peak memory so far, whenever the closed leaves have grown tenfold

    def note_memory(now: hpcqp.Progress) -> None:
        peaks[len(str(now.nodes))] = now.nodes, peak_megabytes()

    with tempfile.TemporaryDirectory(dir=tree.parent) as folder:
        hpcqp.solve(recording.problem, comm=world, node_limit=0)  # loads the kernels
        started = time.process_time()
        with patch.object(Evaluator, "evaluate", evaluate), patch.object(storing, "packed", pack):
            result = hpcqp.solve(recording.problem, comm=world, output=folder, callback=note_memory)
        seconds, megabytes, started = time.process_time() - started, peak_megabytes(), time.time()
        assert result.result_file is not None
        with joined(world) as team:
            if team.rank:
                assist(team)
            else:
                verdict = check_file(Path(result.result_file), recording.problem, team)
                size, checking = Path(result.result_file).stat().st_size, time.time() - started
                team.share(None)
    own = vars(recording), (seconds, megabytes, peak_megabytes())
    if gathered := [own] if world is None else world.gather(own):
        for other, _ in gathered[1:]:
            recording.add(Recording(**other))
        tree.write_bytes(pickle.dumps(vars(recording) | {"x": result.x}))
        click.echo(f"{result}\nvalid: {verdict.valid}, checked in {checking:.1f} s")
        click.echo(
            f"{size / 1e6:.0f} MB of result; a stored leaf takes "
            f"{recording.packed_bytes / max(recording.leaves, 1) / 1e3:.1f} kB; nodes took "
            f"{recording.node_seconds / sum(used[0] for _, used in gathered):.1%} of the time used"
        )
        for rank, (_, used) in enumerate(gathered):
            click.echo("rank {}: {:.1f} s, {:.0f} MB; {:.0f} MB with the check".format(rank, *used))
        click.echo("rank 0: " + ", ".join(f"{mb:.0f} MB at {n} nodes" for n, mb in peaks.values()))


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3


if __name__ == "__main__":
    main()
