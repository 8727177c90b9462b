"""From a box of the tree to a node that can be bounded, under rows."""

from dataclasses import replace

import numpy as np

from hpcqp.model.options import Options
from hpcqp.relaxations.interface import Certificate, Subproblem
from hpcqp.relaxations.rows.active_set import is_convex_on_rows
from hpcqp.relaxations.rows.certificate import certify_stationary_point
from hpcqp.search.box import Box, Branching
from hpcqp.search.monitor import Poll
from hpcqp.search.nodes import BoxNodes, Cutoff, EmptyNode, Node
from hpcqp.search.objective import Incumbent, Objective
from hpcqp.search.presolve import presolve
from hpcqp.search.rows.feasibility import Feasibility
from hpcqp.search.rows.monitor import RowsMonitor
from hpcqp.search.rows.narrowing import by_single_rows, exact_refutation, narrow
from hpcqp.search.tree import NodePath
from hpcqp.support.arrays import Flags, Floats

_BLUR = 1e-12  # of each continuous variable


class RowNodes(BoxNodes):
    def __init__(self, objective: Objective, options: Options, binary: Flags) -> None:
        super().__init__(objective, options)
        self._feasibility = Feasibility(objective, binary)

    def node(
        self, path: NodePath, box: Box, poll: Poll, cutoff: Cutoff, *, presolves: bool
    ) -> Node | EmptyNode:
        """The rows always narrow the box: without that, nothing would find an empty one."""
        objective, centre, fixings = self._objective, None, list[Branching]()
        box, steps, rows, refutation = narrow(objective, box, lambda: poll()[1])
        fixings += steps
        while refutation is None and presolves:
            box, steps, centre = presolve(objective, box)
            if not steps:
                break
            box, further, rows, refutation = by_single_rows(objective, box)
            fixings += steps + further
        if refutation is None and not box.widths.any():
            point = objective.point(box, rows.variables, np.zeros(0))
            refutation = None if self.incumbent(point) else exact_refutation(objective, box, rows)
        if refutation is not None:
            return EmptyNode(tuple(fixings), refutation)
        intervals = np.stack([box.low + box.high, box.widths])[:, rows.variables]
        centre = centre or objective.at_centre(box)
        sub = replace(
            objective.restricted(box, centre), intervals=intervals, rows=rows.for_relaxation
        )
        monitor = RowsMonitor(
            objective,
            self._options,
            path,
            box,
            sub,
            poll,
            cutoff,
            rows=rows,
            feasibility=self._feasibility,
        )
        blur = _BLUR * np.abs(centre.gradient * objective.centre_of(box)[0]) @ ~objective.two_valued
        return Node(box, tuple(fixings), sub, monitor, rows.loosened(), blur)

    def solve_if_convex(self, node: Node) -> tuple[Certificate | None, bool] | None:
        sub, monitor = node.sub, node.monitor
        if self._objective.domain.discrete[sub.variables].any() or not is_convex_on_rows(sub):
            return None
        v = monitor.local_optimum(np.eye(1, len(sub.matrix))[0])
        certificate = None if v is None else certify_stationary_point(sub, v)
        if certificate is None:
            return None
        is_tight = certificate.bound >= min(
            monitor.cutoff, monitor.incumbent - 2 * certificate.allowance
        )
        return certificate, is_tight

    def incumbent(self, x: Floats) -> Incumbent | None:
        settled = self._feasibility.settled(x)
        return None if settled is None else self._objective.incumbent(settled)

    def first_incumbent(self, root: Subproblem) -> Incumbent | None:
        return None
