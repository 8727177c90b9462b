"""From a box of the tree to a node that can be bounded. search/rows/nodes.py is this under rows."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hpcqp.model.options import Options
from hpcqp.model.problem import QP
from hpcqp.model.proof_record import Combination
from hpcqp.relaxations.convex import is_convex, solve_convex
from hpcqp.relaxations.interface import Certificate, Subproblem
from hpcqp.search.box import Box, Branching
from hpcqp.search.loading import load_rows
from hpcqp.search.local import best_descent
from hpcqp.search.monitor import NodeMonitor, Poll
from hpcqp.search.objective import Incumbent, Objective
from hpcqp.search.presolve import presolve
from hpcqp.search.tree import NodePath
from hpcqp.support.arrays import Floats

Cutoff = Callable[[float], float]


@dataclass(frozen=True, eq=False)
class Node:
    box: Box
    fixings: tuple[Branching, ...]  # that lead to it
    sub: Subproblem
    monitor: NodeMonitor
    loosened_rows: Floats  # Bv >= 0 at every feasible v, despite rounding
    blur: float = 0.0  # what meeting rows only to rounding error does to the value of a point


@dataclass(frozen=True, eq=False)
class EmptyNode:
    fixings: tuple[Branching, ...]
    refutation: Combination


class BoxNodes:
    def __init__(self, objective: Objective, options: Options) -> None:
        self._objective, self._options = objective, options

    def node(
        self, path: NodePath, box: Box, poll: Poll, cutoff: Cutoff, *, presolves: bool
    ) -> Node | EmptyNode:
        objective, fixings, centre = self._objective, list[Branching](), None
        if presolves:
            box, fixings, centre = presolve(objective, box)
        sub = objective.restricted(box, centre)
        monitor = NodeMonitor(objective, self._options, path, box, sub, poll, cutoff)
        return Node(box, tuple(fixings), sub, monitor, np.zeros((0, len(sub.matrix))))

    def solve_if_convex(self, node: Node) -> tuple[Certificate | None, bool] | None:
        """A certificate, and whether it is as tight as rounding allows."""
        return solve_convex(node.sub, node.monitor) if is_convex(node.sub) else None

    def incumbent(self, x: Floats) -> Incumbent | None:
        """A feasible point at or very near x."""
        return self._objective.incumbent(x)

    def first_incumbent(self, root: Subproblem) -> Incumbent | None:
        """One that costs next to nothing."""
        objective, centre = self._objective, np.eye(1, len(root.matrix))
        v = centre[0] if self._options.textbook else best_descent(root.matrix, centre)[1]
        return self.incumbent(objective.point(objective.root, root.variables, v[1:]))


def nodes_of(problem: QP, objective: Objective, options: Options) -> BoxNodes:
    if objective.domain.is_box:
        return BoxNodes(objective, options)
    load_rows(options)
    from hpcqp.search.rows.nodes import RowNodes

    return RowNodes(objective, options, problem.binary)
