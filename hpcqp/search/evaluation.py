"""Evaluating one node. It changes no shared state, so any rank can do it."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from hpcqp.model.gaps import Gaps
from hpcqp.model.options import Options, is_low_rank
from hpcqp.model.problem import QP
from hpcqp.model.proof_record import Rule
from hpcqp.relaxations import relaxation_for
from hpcqp.relaxations.certificate import dominance_certificate, plain_certificate
from hpcqp.relaxations.interface import Certificate, Exclusions, Relaxed, WarmStart
from hpcqp.relaxations.stiffness import stiffness_of
from hpcqp.search import enumeration
from hpcqp.search.box import Branching
from hpcqp.search.branching import choose_branchings, split_at_floor
from hpcqp.search.frame import Frame
from hpcqp.search.loading import load_rows
from hpcqp.search.monitor import Poll
from hpcqp.search.nodes import EmptyNode, Node, nodes_of
from hpcqp.search.objective import Incumbent, Objective
from hpcqp.search.scout import SCOUTED_VARIABLES, Scout
from hpcqp.search.tolerance import Tolerance
from hpcqp.search.tree import NodePath
from hpcqp.search.zoom import zoom
from hpcqp.support.arrays import Floats

_EIGENVECTOR_SECONDS = 3e-10  # times m^3, on a slow core
_SHARE_WORTH_A_NODE = 0.3  # of the variables; with so many fixed, a node is bounded again


@dataclass(frozen=True, eq=False)
class Task:
    path: NodePath
    box: Any  # a Box or, in a part of a graph, a Pairing
    warm: WarmStart | None
    branchings_wanted: int = 1


@dataclass(frozen=True, eq=False)
class Outcome:
    fixings: tuple[Branching, ...]  # presolve's; the rest is about the box that they leave
    certificate: Certificate | None
    incumbent: Incumbent | None = None  # if it beat the best value known
    branchings: tuple[Branching, ...] = ()  # best first; none if it is closed or was cut short
    warm: WarmStart | None = None
    complete: bool = True  # false if it was cut short, and must be evaluated again
    exclusions: Exclusions | None = None  # taken from the box before any branching
    again: bool = False  # the node is to be evaluated once more, from its warm start


class PartEvaluator(Protocol):
    """Values are its own: minimised, and perhaps shifted."""

    @property
    def root(self) -> Any:
        """The box at the top of the tree."""

    @property
    def scout(self) -> Scout | None:
        """If the part is large enough to be worth one."""

    def outset(self, start: Floats | None) -> tuple[Certificate, Incumbent | None]:
        """A bound and a point that cost next to nothing."""

    def incumbent(self, x: Floats) -> Incumbent | None:
        """A feasible point at or very near x, or a better one."""

    def cutoff(self, incumbent: float) -> float:
        """The least bound that closes a node."""

    def proved(self, bound: float) -> Fraction:
        """What a finite bound says of the part's own minimised objective."""

    def unshifted(self, value: float) -> Fraction: ...

    def evaluate(self, task: Task, poll: Poll) -> Outcome: ...


class Evaluator:
    """What every rank derives once from a problem, its options and its frame."""

    def __init__(self, problem: QP, options: Options, frame: Frame | None = None) -> None:
        self.options, self.objective = options, Objective(problem, frame)
        gaps = Gaps(problem, options)
        self.tolerance = Tolerance(self.objective, gaps, uses_lattice=not options.textbook)
        self.nodes = nodes_of(problem, self.objective, options)
        self.relax = relaxation_for(options, has_rows=not self.objective.domain.is_box)
        self.root, self.incumbent = self.objective.root, self.nodes.incumbent
        self.cutoff, self.proved = self.tolerance.cutoff, self.tolerance.proved

    @cached_property
    def scout(self) -> Scout | None:
        objective, options = self.objective, self.options
        is_large = int(np.count_nonzero(objective.spans)) in SCOUTED_VARIABLES
        suits = is_low_rank(options) and is_large and objective.domain.is_box
        return Scout.on_box(objective, options.seed) if suits else None

    def outset(self, start: Floats | None) -> tuple[Certificate, Incumbent | None]:
        given = None if start is None else self.incumbent(start)
        if refutation := self.objective.frame.refutation:
            return plain_certificate(Rule.EMPTY, math.inf, refutation), given
        sub = self.objective.restricted(self.root)
        return dominance_certificate(sub), self.nodes.first_incumbent(
            sub
        ) if start is None else given

    def unshifted(self, value: float) -> Fraction:
        return Fraction(value) + Fraction(self.objective.frame.offset)

    def evaluate(self, task: Task, poll: Poll) -> Outcome:
        presolves = not self.options.textbook
        node = self.nodes.node(task.path, task.box, poll, self.cutoff, presolves=presolves)
        if isinstance(node, EmptyNode):
            return Outcome(node.fixings, plain_certificate(Rule.EMPTY, math.inf, node.refutation))
        node.monitor.scout = self.scout
        relaxed, is_exact = self._bound(node, task.warm)

        certificate, monitor = relaxed.certificate, node.monitor
        bound = -np.inf if certificate is None else certificate.bound
        branchings, exclusions = tuple[Branching, ...](), None
        if bound < monitor.cutoff and relaxed.complete:
            branchings = self._branchings(node, relaxed, is_exact, task.branchings_wanted)
            exclusions = relaxed.exclusions
        if exclusions is not None:
            is_much_smaller = len(exclusions.variables) >= _SHARE_WORTH_A_NODE * len(
                node.sub.variables
            )
            splits = [each for each in branchings if each.rule in (Rule.ENDPOINTS, Rule.BISECT)]
            splits = [each for each in splits if each.variable not in exclusions.variables]
            branchings = () if is_much_smaller else tuple(splits)
        closed = bound >= monitor.cutoff or (relaxed.complete and not (branchings or exclusions))
        if certificate is not None and closed and not self.options.proof:
            certificate = plain_certificate(Rule.LEAF, certificate.bound)
        is_zoom = bool(branchings) and branchings[0].rule == Rule.ZOOM
        return Outcome(
            fixings=node.fixings,
            certificate=certificate,
            incumbent=monitor.found,
            branchings=branchings,
            warm=None if closed or is_zoom else relaxed.warm,  # what a wide box taught is noise
            complete=closed or relaxed.complete,
            exclusions=exclusions,
        )

    def _bound(self, node: Node, warm: WarmStart | None) -> tuple[Relaxed, bool]:
        """The relaxation's answer, and whether it is the node's exact minimum."""
        sub, monitor = node.sub, node.monitor
        no_scores = np.zeros(len(sub.variables))
        is_default = is_low_rank(self.options)
        if len(sub.variables) <= is_default * enumeration.MOST_VARIABLES and sub.concave.all():
            return self._enumerated(node), False
        if not sub.matrix.any():
            monitor.offer(np.eye(1, len(sub.matrix)))
            return Relaxed(dominance_certificate(sub), no_scores), sub.rows is None
        if not self.options.textbook and (convex := self.nodes.solve_if_convex(node)):
            certificate, is_exact = convex
            if is_exact and certificate is not None:
                return Relaxed(certificate, no_scores), True
            if monitor.must_stop():
                return Relaxed(certificate, no_scores, warm, complete=False), False
        if math.isinf(monitor.incumbent):  # under rows: a first point should not wait for a bound
            monitor.offer(np.eye(1, len(sub.matrix)))
        relaxed = self.relax(sub, warm, monitor)
        return (self._refined(node, relaxed) if is_default else relaxed), False

    def _enumerated(self, node: Node) -> Relaxed:
        vertices = node.box, node.sub, node.loosened_rows, node.monitor
        certificate = enumeration.enumerate_vertices(self.objective, *vertices)
        return Relaxed(certificate, np.zeros(len(node.sub.variables)))

    def _refined(self, node: Node, rough: Relaxed) -> Relaxed:
        """Double precision takes over from single on a stiff node."""
        sub, monitor, certificate = node.sub, node.monitor, rough.certificate
        if (
            sub.rows is not None
            or certificate is None
            or not rough.complete
            or certificate.bound >= monitor.cutoff
            or monitor.must_stop(_EIGENVECTOR_SECONDS * len(sub.matrix) ** 3)
        ):
            return rough
        stiffness = stiffness_of(sub, certificate, monitor.cutoff)
        if stiffness is None or zoom(self.objective, node.box, sub, monitor.must_stop):
            return rough  # a zoom is the cheaper cure
        if len(sub.variables) <= enumeration.MOST_VARIABLES_IF_STIFF and sub.concave.all():
            return self._enumerated(node)
        load_rows(self.options)
        from hpcqp.search.stiff_nodes import bound_stiff_node

        fine = bound_stiff_node(self.objective, node, stiffness)
        is_better = fine.certificate is not None and fine.certificate.bound > certificate.bound
        return replace(
            fine, certificate=fine.certificate if is_better else certificate, warm=rough.warm
        )

    def _branchings(
        self, node: Node, relaxed: Relaxed, is_exact: bool, count: int
    ) -> tuple[Branching, ...]:
        objective, options, monitor = self.objective, self.options, node.monitor
        box, sub, certificate = node.box, node.sub, relaxed.certificate
        if not options.textbook and (narrowing := zoom(objective, box, sub, monitor.must_stop)):
            return (narrowing,)
        if certificate is not None:
            allowance = certificate.allowance
            if is_exact or certificate.bound >= monitor.incumbent - 2 * allowance - node.blur:
                gap = monitor.incumbent - monitor.cutoff  # and only rounding keeps it open
                return split_at_floor(objective, box, sub, options, allowance, gap)
        return choose_branchings(objective, box, sub, relaxed.scores, options, count)
