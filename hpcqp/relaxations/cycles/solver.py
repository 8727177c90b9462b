"""The rounds of the cycle program on one node, and its certificate in integers."""

import math
from collections.abc import Callable

import numpy as np

from hpcqp.model.graph import MOST_TOTAL_WEIGHT, Graph
from hpcqp.model.proof_record import Rule
from hpcqp.relaxations.certificate import plain_certificate, rounded_down
from hpcqp.relaxations.cycles.adjacency import Adjacency
from hpcqp.relaxations.cycles.ascent import along_forest, proximal_step
from hpcqp.relaxations.cycles.separation import violated_cycles
from hpcqp.relaxations.interface import Certificate, WarmStart
from hpcqp.support.arrays import Floats, Integers

STEP = 2.0  # for an edge of average weight
STEPS_A_ROUND, SWEEPS_A_STEP = 4, 8
FIRST_REACH = 16  # vertices, that the search for a cycle visits
SEARCH_PER_EDGE = 30  # in a round
LEAST_VIOLATION = 1e-3
_MOST_AT_ONCE = 10**7  # nanoseconds of work, roughly, between two looks at the clock
_STRETCH = 4096
_SEARCH_COST, _SWEEP_COST = 40, 3  # nanoseconds for an edge, roughly


class CycleSolver:
    """`fixed` has -1 or 1 for a fixed edge, and else 0. Estimates are in the user's units."""

    def __init__(
        self,
        graph: Graph,
        adjacency: Adjacency,
        fixed: Integers,
        warm: WarmStart | None,
        random: np.random.Generator,
    ) -> None:
        self._graph, self._adjacency, self._fixed, self._random = graph, adjacency, fixed, random
        self._scale = float(np.abs(graph.weights).mean())
        self._costs, self._steps = graph.weights / self._scale, STEP * (fixed == 0)
        self._lengths, self._edges, self._weights = _NONE, _NONE, np.zeros(0)
        self.y, self.reach = -np.sign(self._costs), FIRST_REACH
        if warm is not None:
            self.y, self.reach = warm["y"].astype(float), int(warm["reach"])
            if "certified_cycle_edges" in warm:
                self._lengths, self._edges = (
                    warm[f"certified_cycle_{key}"].astype(np.int32) for key in ("lengths", "edges")
                )
                self._weights = warm["certified_cycle_weights"] / self._scale
        self.y[fixed != 0] = fixed[fixed != 0]
        self._best = self._lengths, self._edges, self._weights
        self.estimate, self._sources = -math.inf, np.zeros(0, np.int64)

    @property
    def reaches_everywhere(self) -> bool:
        return self.reach >= self._graph.n

    def widen(self) -> None:
        self.reach = min(2 * self.reach, 2 * self._graph.n)

    def improve(self, must_stop: Callable[[], bool]) -> int:
        """One round. Returns its work, in nominal nanoseconds."""
        work = self._renew_cycles(must_stop)
        sweep = _SWEEP_COST * (len(self._edges) + 1)
        sweeps = min(max(10 * _MOST_AT_ONCE // sweep, 2), SWEEPS_A_STEP)
        for _ in range(STEPS_A_ROUND):
            cycles = self._lengths, self._edges, self._weights
            bound = proximal_step(self.y, self._costs, self._steps, *cycles, sweeps)
            bound, work = (
                math.ldexp(bound * self._scale, self._graph.exponent),
                work + sweep * sweeps,
            )
            if bound > self.estimate:
                self.estimate, self._best = bound, (*cycles[:2], self._weights.copy())
            if must_stop():
                break
        return work

    def rounding(self) -> Floats:
        """A point that follows y where it is surest."""
        doubts = (255 * (1 - np.abs(self.y))).astype(np.uint8)
        ends = (np.array(end, np.int32) for end in (self._graph.first, self._graph.second))
        return along_forest(self._graph.n, *ends, self.y, np.argsort(doubts, kind="stable"))

    def bequest(self) -> WarmStart:
        """The cycles are the certificate's."""
        return {"y": self.y.astype(np.float32), "reach": np.array(self.reach)}

    def certificate(self) -> Certificate:
        lengths, edges, weights = _used(*self._best)
        room = MOST_TOTAL_WEIGHT / 4 / max(float(weights @ lengths), 1.0)
        whole = (weights * min(self._scale, room)).astype(np.int64)
        return cycle_certificate(self._graph, self._fixed, lengths, edges, whole)

    def _renew_cycles(self, must_stop: Callable[[], bool]) -> int:
        """The sources take turns, so that a round costs the same at any reach."""
        lengths, edges, weights = _used(self._lengths, self._edges, self._weights)
        found, work, allowed = [(lengths, edges)], 0, SEARCH_PER_EDGE * len(self.y)
        at_once = max(_MOST_AT_ONCE // _SEARCH_COST, len(self.y))
        if not len(self._sources):
            n = self._graph.n  # shuffled within stretches only, which a cache can hold
            self._sources = np.argsort(np.arange(n) // _STRETCH + self._random.random(n))
            self._sources = np.roll(self._sources, self._random.integers(n))
        while len(self._sources) and work < allowed and not (work and must_stop()):
            limits = self.reach, min(allowed - work, at_once), LEAST_VIOLATION
            *cycles, used, done = violated_cycles(*self._adjacency, self.y, self._sources, *limits)
            found.append((cycles[0], cycles[1]))
            self._sources, work = self._sources[used:], work + done
        self._lengths, self._edges = (np.concatenate(column) for column in zip(*found, strict=True))
        self._weights = np.append(weights, np.zeros(len(self._lengths) - len(weights)))
        return _SEARCH_COST * work


_NONE: Integers = np.zeros(0, np.int32)


def cycle_certificate(
    graph: Graph,
    fixed: Integers,
    lengths: Integers = _NONE,
    edges: Integers = _NONE,
    weights: Integers = _NONE,
) -> Certificate:
    """Exact. Squares are not negative, and count as 0."""
    costs, weights = graph.weights.copy(), weights.astype(np.int64)
    np.add.at(costs, np.abs(edges) - 1, np.repeat(weights, lengths) * np.sign(edges))
    least = np.where(fixed == 0, -np.abs(costs), costs * fixed).sum() - weights @ (lengths - 2)
    return plain_certificate(
        Rule.CYCLES,
        rounded_down(graph.unit * int(least)),
        cycle_counts=np.array([len(lengths)], np.int32),
        cycle_lengths=lengths,
        cycle_edges=edges,
        cycle_weights=weights,
    )


def _used(lengths: Integers, edges: Integers, weights: Floats) -> tuple[Integers, Integers, Floats]:
    kept = weights > 0
    return lengths[kept], edges[np.repeat(kept, lengths)], weights[kept]
