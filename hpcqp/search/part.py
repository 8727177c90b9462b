"""One part of a problem: its evaluator, and the top subtree of its search."""

import math
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from typing import Self

from hpcqp.model.graph import Graph
from hpcqp.model.options import Options
from hpcqp.search.division import Spec
from hpcqp.search.evaluation import Evaluator, PartEvaluator
from hpcqp.search.frontier import Frontier, OpenNode
from hpcqp.search.loading import load_sparse
from hpcqp.search.snapshot import PartState, WaitingNode
from hpcqp.search.subtree import Schedule, Subtree
from hpcqp.search.tree import ROOT, Tree
from hpcqp.support.arrays import Floats

Exact = Fraction | float  # a float is infinite
_HUGE = 2.0**40


def evaluator_for(spec: Spec, options: Options) -> PartEvaluator:
    problem, frame, gap = spec
    if isinstance(problem, Graph):
        load_sparse()
        from hpcqp.search.sparse.evaluation import GraphEvaluator

        return GraphEvaluator(problem, options, gap or 0.0)
    if gap is not None:
        options = replace(options, rel_gap=0.0, abs_gap=gap, gaps_given=True)
    return Evaluator(problem, options, frame)


class Part:
    """A bound exists from the outset, however soon the search is stopped. So does a box's x."""

    def __init__(
        self, index: int, spec: Spec, options: Options, schedule: Schedule, start: Floats | None
    ) -> None:
        self.index, self.spec, self.seconds, self._told_splits = index, spec, 0.0, 0
        self._plant(options, schedule, start)
        if isinstance(self.evaluator, Evaluator) and spec.frame is None:
            self.spec = spec._replace(frame=(frame := self.evaluator.objective.frame))
            value, bound = self.subtree.value, self.subtree.tree.bound
            if value < -_HUGE or max(_HUGE, value / 2) < bound < value:  # the optimum is as large
                self.spec = spec._replace(frame=replace(frame, offset=value))
                self._plant(options, schedule, start)

    def _plant(self, options: Options, schedule: Schedule, start: Floats | None) -> None:
        self.evaluator = evaluator_for(self.spec, options)
        certificate, incumbent = self.evaluator.outset(start)
        root = OpenNode(ROOT, certificate.bound, self.evaluator.root, warm=None)
        self.subtree = Subtree(self.evaluator, schedule, root)
        self.subtree.tree.certify(ROOT, certificate)
        self.subtree.consider(incumbent)

    @classmethod
    def restored(
        cls, state: PartState, spec: Spec, options: Options, schedule: Schedule, *, reopens: bool
    ) -> Self:
        """`reopens` if the gap is tighter, so that what was closed may be so no more."""
        part = cls(state.index, spec._replace(frame=state.frame), options, schedule, state.x)
        subtree = part.subtree
        subtree.tree, subtree.frontier = Tree(ROOT, state.tree), Frontier()
        for node in state.open_nodes(part.evaluator.root, subtree.cutoff, reopens=reopens):
            subtree.frontier.push(node)
        return part

    def state(self) -> PartState:
        best, nodes = self.subtree.incumbent, self.subtree.open_nodes()
        return PartState(
            self.index,
            self.spec.frame,
            best.x if best else None,
            self.subtree.tree.nodes,
            _waiting(nodes),
        )

    def new_splits(self) -> int:
        """Since the last call."""
        before, self._told_splits = self._told_splits, self.subtree.splits
        return self._told_splits - before

    @property
    def is_open(self) -> bool:
        return bool(self.subtree.frontier or self.subtree.in_flight)

    @property
    def ends(self) -> tuple[Exact, Exact]:
        """Its bound and its best value, as they add up."""
        bound, value = self.subtree.tree.bound, self.subtree.value
        return (
            bound if math.isinf(bound) else self.evaluator.proved(bound),
            value if math.isinf(value) else self.evaluator.unshifted(value),
        )


def _waiting(nodes: Iterable[OpenNode]) -> list[WaitingNode]:
    return [WaitingNode(node.path, node.bound, node.warm, node.branchings) for node in nodes]
