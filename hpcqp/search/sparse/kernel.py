"""What the reductions leave of a graph, with its blocks dealt out to parts."""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Self

import numpy as np

from hpcqp.model.graph import Graph
from hpcqp.model.problem import QP
from hpcqp.model.proof_record import Reduction
from hpcqp.relaxations.cycles.adjacency import Adjacency
from hpcqp.search.annealing.annealer import Annealer
from hpcqp.search.division import Arrays, Division, Spec, Starts
from hpcqp.search.sparse.blocks import find_blocks, join_blocks, put_back
from hpcqp.search.sparse.reductions import reduce
from hpcqp.search.sparse.spins import spins_of
from hpcqp.support.arrays import Floats, Integers

TINY_EDGES = 24  # such a block is certainly narrow, so many of them can make one part
_EDGES_OF_TINY_BLOCKS = 20_000  # in a part
_IN_A_PROOF = ("graph_exponent", "graph_ends", "graph_weights", "reductions", "parts")
_REMOVED = {
    Reduction.MERGE: "merged into a neighbour",
    Reduction.STAR: "of degree 3 replaced",
    Reduction.SETTLE: "settled alone",
}


class Kernel(Division):
    @classmethod
    def of(cls, problem: QP, must_stop: Callable[[], bool]) -> Self:
        whole, constant, error = spins_of(problem)
        graph, settled, steps, *restoring = reduce(whole, must_stop)
        adjacency = Adjacency.of(graph.n, graph.first, graph.second)
        blocks, heads = find_blocks(*adjacency, graph.squares)
        loops = np.flatnonzero(whole.squares).astype(np.int32)
        ends = [np.append(whole.first, loops), np.append(whole.second, loops)]
        arrays = {
            "graph_exponent": np.array([whole.exponent], np.int32),
            "graph_ends": np.column_stack(ends),
            "graph_weights": np.append(whole.weights, whole.squares[loops]),
            "reductions": steps,
            "parts": _parts_of_blocks(graph, blocks, len(heads))[blocks],
            "constant": np.frombuffer(str(constant + graph.unit * settled).encode(), np.uint8),
            "error": np.array([error]),
            "blocks": blocks,
            "heads": heads,
        }
        arrays |= zip(("degrees", "neighbours", "neighbours_weights"), restoring, strict=True)
        arrays |= {key: getattr(graph, key) for key in ("first", "second", "weights", "squares")}
        return cls(problem, arrays)

    def __init__(self, problem: QP, arrays: Arrays) -> None:
        super().__init__(problem, arrays)
        first, second, weights, squares = (
            arrays[k] for k in ("first", "second", "weights", "squares")
        )
        self.graph = Graph(first, second, weights, squares, int(arrays["graph_exponent"][0]))
        self.constant = Fraction(arrays["constant"].tobytes().decode())
        self.error = Fraction(arrays["error"][0])
        self._by_part, self._part_starts = _grouped(arrays["parts"])
        self.count = len(self._part_starts) - 1
        self.part_weights = self.summed(np.abs(weights))
        self._shares = self.part_weights / max(self.part_weights.sum(), 1)

        counts = np.bincount(arrays["reductions"][:, 0], minlength=len(Reduction))
        removed = [f"{counts[rule]} {text}" for rule, text in _REMOVED.items() if counts[rule]]
        self.note = ", ".join(removed) or "no vertex removed"
        sizes = np.bincount(arrays["blocks"])
        if blocks := len(sizes):
            self.note += (
                f"; left: {blocks} block{'s' * (blocks > 1)}, of at most {sizes.max()} edges"
            )

    def edges_of(self, k: int) -> Integers:
        return self._by_part[self._part_starts[k] : self._part_starts[k + 1]]

    def summed(self, of_edges: Floats | Integers) -> Floats:
        """For each part."""
        return np.add.reduceat(of_edges[self._by_part], self._part_starts[:-1])

    def part(self, k: int) -> Graph:
        return self.graph.on_edges(self.edges_of(k))[0]

    def share(self, k: int) -> float:
        return float(self._shares[k])

    def starts(self, x: Floats | None) -> Starts:
        return _Point(self, x)

    def proof_arrays(self, specs: Mapping[int, Spec]) -> Arrays:
        return {key: self.arrays[key] for key in _IN_A_PROOF}


class _Point(Starts):
    """One point of the whole graph, from a descent."""

    def __init__(self, kernel: Kernel, x: Floats | None) -> None:
        graph, problem, self._kernel = kernel.graph, kernel.problem, kernel
        self._centre, self._half = (
            (problem.upper + problem.lower) / 2,
            (problem.upper - problem.lower) / 2,
        )
        v = np.append(np.zeros(problem.n), 1.0)
        if x is not None:
            np.divide(x - self._centre, self._half, out=v[:-1], where=self._half > 0)
        unit, adjacency = float(graph.unit), Adjacency.of(graph.n, graph.first, graph.second)
        weights, squares = unit * graph.weights, unit * graph.squares
        annealer = Annealer(adjacency, weights, squares, np.random.default_rng(0))
        annealer.offer(np.clip(v, -1, 1))
        self._v = v = annealer.best.v

        on_edge = squares * v * v / np.maximum(np.diff(adjacency.starts), 1)
        values = weights * v[graph.first] * v[graph.second]
        if graph.squares.any():
            values += on_edge[graph.first] + on_edge[graph.second]
        totals = kernel.part_weights.astype(float)
        totals = np.where(
            totals.astype(np.int64) < kernel.part_weights, np.nextafter(totals, math.inf), totals
        )
        self.ends = -unit * totals, kernel.summed(values)

    def of(self, k: int) -> Floats:
        return self._v[self._kernel.graph.on_edges(self._kernel.edges_of(k))[1]]

    def joined(self, found: Mapping[int, tuple[Spec, Floats]]) -> Floats:
        kernel, graph, arrays = self._kernel, self._kernel.graph, self._kernel.arrays
        ends = np.column_stack([graph.first, graph.second]).astype(np.int32)
        own = self._v[ends]
        for k, ((part, _, _), point) in found.items():
            assert isinstance(part, Graph)
            own[kernel.edges_of(k)] = np.column_stack([point[part.first], point[part.second]])
        v, (by_block, starts) = np.zeros(graph.n), _grouped(arrays["blocks"])
        join_blocks(v, 2 * starts, ends[by_block].ravel(), arrays["heads"], own[by_block].ravel())
        v[(v == 0) & (graph.squares == 0)] = 1
        restoring = (arrays[key] for key in ("degrees", "neighbours", "neighbours_weights"))
        put_back(v, graph.squares, arrays["reductions"][:, 1].copy(), *restoring)

        lower, upper, v = kernel.problem.lower, kernel.problem.upper, v[:-1] * v[-1]
        inside = np.clip(self._centre + self._half * v, lower, upper)
        return np.where(v == -1, lower, np.where(v == 1, upper, inside)) + 0.0


def _grouped(labels: Integers) -> tuple[Integers, Integers]:
    """The places in the order of their labels, and where each label starts among them."""
    return np.argsort(labels, kind="stable"), np.append(0, np.bincount(labels).cumsum())


def _parts_of_blocks(graph: Graph, blocks: Integers, count: int) -> Integers:
    """First the tiny blocks together, and then the others one by one, the largest first."""
    sizes = np.bincount(blocks, minlength=count)
    is_smooth = (graph.squares[graph.first] > 0) | (graph.squares[graph.second] > 0)
    is_tiny = (sizes <= TINY_EDGES) & (np.bincount(blocks[is_smooth], minlength=count) == 0)
    parts = np.zeros(count, np.int32)
    parts[is_tiny] = sizes[is_tiny].cumsum() // _EDGES_OF_TINY_BLOCKS
    others = np.flatnonzero(~is_tiny)[np.argsort(-sizes[~is_tiny], kind="stable")]
    parts[others] = parts.max(initial=0) + is_tiny.any() + np.arange(len(others))
    return parts
