"""Evaluating a node of a graph's part, by whichever method suits it.

A narrow part is solved by elimination. Any other sparse one gets the cycle program, and is split
along edges if that comes close. The rest go on as box problems, with the semidefinite bound.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from hpcqp.model.graph import Graph
from hpcqp.model.matrices import MOST_DENSE_VARIABLES
from hpcqp.model.options import Options
from hpcqp.model.proof_record import Rule
from hpcqp.relaxations.certificate import plain_certificate, rounded_down
from hpcqp.relaxations.cycles.adjacency import Adjacency
from hpcqp.relaxations.cycles.solver import CycleSolver, cycle_certificate
from hpcqp.relaxations.interface import Certificate
from hpcqp.search.annealing.annealer import Annealer
from hpcqp.search.box import Box, Branching
from hpcqp.search.evaluation import Evaluator, Outcome, Task
from hpcqp.search.monitor import Poll
from hpcqp.search.objective import Incumbent
from hpcqp.search.scout import SCOUTED_VARIABLES, Scout
from hpcqp.search.sparse.narrow import minimiser, narrow_order
from hpcqp.search.sparse.stage import NOISE, Stage
from hpcqp.search.tolerance import Lattice
from hpcqp.search.tree import child_paths
from hpcqp.support.arrays import Floats, Integers

QUICKLY_ORDERED = 2000  # vertices; a larger part is given a bound and a point before elimination
QUICKLY_DENSE = 60  # vertices; the semidefinite bound costs less than trying cycles first
SMOOTH_DENSE = 300  # the same where there are squares, which cycles take as 0
MOST_EDGES_A_VERTEX = 5  # cycles say little about a denser graph
AFFORDABLY_DENSE = 1500
NEAR_WEIGHTS, NEAR_SHARE = 2.0, 0.01  # a gap of so many edges, or so much of all, can be split away
_DENSE = Branching(Rule.DENSE)


@dataclass(frozen=True, eq=False)
class Pairing:
    """A node of a graph on n vertices: the edges whose product is fixed, and their signs."""

    n: int
    fixed: tuple[tuple[int, int], ...] = ()

    def children(self, branching: Branching) -> list["Pairing"] | list[Box]:
        if branching.rule == Rule.DENSE:
            return [Box(np.zeros(self.n), np.ones(self.n))]
        return [Pairing(self.n, (*self.fixed, (branching.variable, sign))) for sign in (-1, 1)]


class GraphEvaluator:
    """Values are in the user's units, and rounded down. A bound may be `gap` below the best."""

    def __init__(self, graph: Graph, options: Options, gap: float) -> None:
        self._graph, self._options, self.root = graph, options, Pairing(graph.n)
        self._is_smooth = bool(graph.squares.any())
        self._is_thick = len(graph.weights) > MOST_EDGES_A_VERTEX * graph.n
        self._lattice = None if self._is_smooth else _lattice(graph)
        self._gap = max(gap, float(self._lattice.step) * (1 - 1e-9) if self._lattice else 0)

    @cached_property
    def scout(self) -> Scout:
        graph, unit = self._graph, float(self._graph.unit)
        random = np.random.default_rng(self._options.seed)
        annealer = Annealer(self._adjacency, unit * graph.weights, unit * graph.squares, random)
        return Scout(annealer, self._at)

    def outset(self, start: Floats | None) -> tuple[Certificate, Incumbent]:
        assert start is not None  # the parts share one first point
        return cycle_certificate(self._graph, self._signs(self.root)), self.incumbent(start)

    def incumbent(self, x: Floats) -> Incumbent:
        if "scout" in vars(self):
            self.scout.offer(x)
        return self._at(x)

    def cutoff(self, incumbent: float) -> float:
        return min(math.nextafter(incumbent - self._gap, math.inf), incumbent)

    def proved(self, bound: float) -> Fraction:
        return Fraction(bound) if self._lattice is None else self._lattice.at_or_above(bound)

    def unshifted(self, value: float) -> Fraction:
        return Fraction(value)

    def evaluate(self, task: Task, poll: Poll) -> Outcome:
        if isinstance(task.box, Box):
            return self._as_box(task, poll)

        graph = self._graph
        if task.warm is None and not task.box.fixed:
            if graph.n <= QUICKLY_ORDERED and (outcome := self._by_elimination(poll)):
                return outcome
            is_small = graph.n <= (SMOOTH_DENSE if self._is_smooth else QUICKLY_DENSE)
            if is_small or (self._is_thick and graph.n <= AFFORDABLY_DENSE):
                (path,), (box,) = child_paths(task.path, 1), task.box.children(_DENSE)
                outcome = self._as_box(replace(task, path=path, box=box), poll)
                return replace(outcome, fixings=(_DENSE, *outcome.fixings))
        return self._by_cycles(task, poll)

    @cached_property
    def _adjacency(self) -> Adjacency:
        return Adjacency.of(self._graph.n, self._graph.first, self._graph.second)

    @cached_property
    def _dense(self) -> Evaluator:
        options = replace(self._options, rel_gap=0.0, abs_gap=self._gap, gaps_given=True)
        evaluator = Evaluator(self._graph.as_problem(), options)
        fewest = SCOUTED_VARIABLES.start if self._is_thick else QUICKLY_DENSE + 1
        evaluator.scout = self.scout if self._graph.n >= fewest else None
        return evaluator

    def _as_box(self, task: Task, poll: Poll) -> Outcome:
        outcome = self._dense.evaluate(task, poll)
        return replace(outcome, incumbent=outcome.incumbent and self._at(outcome.incumbent.x))

    def _by_elimination(self, poll: Poll) -> Outcome | None:
        """None if the graph is too wide."""

        def must_stop() -> bool:
            return poll()[1] <= 0

        order = narrow_order(self._graph, self._adjacency, must_stop)
        if order and (v := minimiser(self._graph, order, must_stop)) is not None:
            best, orders = self._at(v), np.array(order, np.int32)
            return Outcome((), plain_certificate(Rule.ELIMINATE, best.value, orders=orders), best)
        return Outcome((), None, complete=False) if must_stop() else None

    def _by_cycles(self, task: Task, poll: Poll) -> Outcome:
        graph, scout, is_root = self._graph, self.scout, not task.box.fixed
        stage = Stage(task.warm, is_root)
        random = np.random.default_rng(
            [self._options.seed, int(stage.work), len(task.path), *task.path]
        )
        solver = CycleSolver(graph, self._adjacency, self._signs(task.box), task.warm, random)

        def cutoff() -> float:
            return self.cutoff(min(poll()[0], scout.best.value))

        stage.run(solver, scout, cutoff, lambda: poll()[1] <= 0)
        certificate, best = solver.certificate(), scout.best
        outcome = Outcome((), certificate, None if math.isinf(best.value) else best)
        if (gap := cutoff() - certificate.bound) <= 0:
            return outcome
        unfinished = replace(outcome, warm=solver.bequest() | stage.bequest(to_children=False))
        if poll()[1] <= 0:
            return replace(unfinished, complete=False)
        is_untried = is_root and task.warm is None and graph.n > QUICKLY_ORDERED
        if is_untried and (exact := self._by_elimination(poll)):
            return exact if exact.complete else replace(outcome, complete=False)
        if not stage.has_settled:
            return replace(unfinished, again=True)
        if is_root and self._is_better_dense(gap + self._gap):
            return replace(outcome, branchings=(_DENSE,))
        if is_root and scout.annealer.is_hungry:
            return replace(unfinished, again=True)
        if self._is_smooth or gap < 2 * NOISE * abs(certificate.bound):
            return outcome  # no split would make up for the squares that cycles lack, or for noise
        warm = solver.bequest() | stage.bequest(to_children=True)
        return replace(outcome, branchings=self._pairs(solver.y, task), warm=warm)

    def _is_better_dense(self, gap: float) -> bool:
        graph = self._graph
        total = float(graph.unit * int(np.abs(graph.weights).sum()))
        if graph.n <= AFFORDABLY_DENSE:
            return self._is_smooth or gap - self._gap > NEAR_WEIGHTS * total / len(graph.weights)
        return graph.n <= MOST_DENSE_VARIABLES + 1 and (self._is_smooth or gap > NEAR_SHARE * total)

    def _pairs(self, y: Floats, task: Task) -> tuple[Branching, ...]:
        """The heaviest undecided edges."""
        doubts = np.abs(self._graph.weights) * (1.001 - np.abs(y)) * (self._signs(task.box) == 0)
        best = np.argsort(-doubts, kind="stable")[: task.branchings_wanted]
        return tuple(Branching(Rule.PAIR, e) for e in best.tolist() if doubts[e] > 0)

    def _signs(self, pairing: Pairing) -> Integers:
        signs = np.zeros(len(self._graph.weights), np.int8)
        for edge, sign in pairing.fixed:
            signs[edge] = sign
        return signs

    def _at(self, v: Floats) -> Incumbent:
        """With every two-valued vertex at an end. Without squares its value is exact."""
        graph, v = self._graph, v.copy()
        for i in np.flatnonzero((graph.squares == 0) & (np.abs(v) < 1)).tolist():
            starts, neighbours, edges = self._adjacency
            own = slice(starts[i], starts[i + 1])
            v[i] = -1.0 if graph.weights[edges[own]] @ v[neighbours[own]] > 0 else 1.0
        products = v[graph.first] * v[graph.second]
        if self._is_smooth:
            value = float(graph.weights @ products + graph.squares @ np.square(v))
            return Incumbent(math.ldexp(value, graph.exponent), v)
        return Incumbent(
            rounded_down(graph.unit * int(graph.weights @ products.astype(np.int64))), v
        )


def _lattice(graph: Graph) -> Lattice:
    degrees = np.zeros(graph.n, np.int64)
    np.add.at(degrees, np.append(graph.first, graph.second), np.tile(graph.weights, 2))
    step = np.gcd.reduce(np.append(2 * graph.weights, degrees))
    return Lattice(graph.unit * int(graph.weights.sum()), 2 * graph.unit * int(step))
