"""Bounding one node: solve its SDP, in rounds if products are added, and keep the best bound."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from hpcqp.model.options import Options
from hpcqp.relaxations.interface import Certificate, Monitor, Relaxed, Subproblem, WarmStart
from hpcqp.relaxations.thesis.direct import solve_directly
from hpcqp.relaxations.thesis.dynamic import WorkingSet
from hpcqp.relaxations.thesis.limits import LIMITS
from hpcqp.relaxations.thesis.pace import Pace
from hpcqp.relaxations.thesis.sdp import Sdp, sdp_of
from hpcqp.relaxations.thesis.solution import Solution
from hpcqp.support.arrays import Floats

# (sdp, accuracy, careful, pace); it may raise ArithmeticError or ValueError
SdpSolver = Callable[[Sdp, float, bool, Pace], Iterator[Solution]]

# Errors of a solution, as shares of the sum of |C|.
_USUAL = 1e-7
_ACCEPTABLE = 1e-5  # an attempt that ends above this has failed
_ROUGH = 1e-3  # enough to see which products are violated, and to round X
_ROUNDINGS = 8


def relax_thesis(sub: Subproblem, warm: WarmStart | None, monitor: Monitor) -> Relaxed:
    options = monitor.options
    work, limits = NodeWork(sub, monitor), LIMITS[options.sdp_solver]
    sdp = sdp_of(sub, options.relaxation)
    if options.relaxation != "dynamic" and sdp.pattern.sum() <= limits.products_at_once:
        work.solve(sdp)
        return work.finish(sdp, None)

    products = WorkingSet(sdp, sub, warm, limits.products)
    while work.solve(replace(sdp, pattern=products.pattern), products.renew):
        pass
    return work.finish(sdp, warm if work.solution is None else products.bequest(work.solution))


def sdp_solver(options: Options) -> SdpSolver:
    """PICOS is slow to import, so only its users do."""
    if options.sdp_solver == "picos":
        from hpcqp.relaxations.thesis.picos_solver import load_picos, solve_with_picos

        load_picos()
        return partial(solve_with_picos, options.relaxation)
    return solve_directly


def better(first: Certificate | None, second: Certificate | None) -> Certificate | None:
    return second if second and (first is None or second.bound > first.bound) else first


class NodeWork:
    def __init__(self, sub: Subproblem, monitor: Monitor, coarsest: float = 0.0) -> None:
        """`coarsest` is an accuracy that will do, if it is coarser than the usual one."""
        self._sub, self._monitor, self._pace = sub, monitor, Pace(monitor)
        self._coarsest = coarsest
        self._certificate: Certificate | None = None
        self.solution: Solution | None = None

    def solve(self, sdp: Sdp, renew: Callable[[Solution, bool], bool] | None = None) -> bool:
        """Solve one SDP. Returns whether `renew` has found a better one to go on with."""
        best, offered = None, self._monitor.options.textbook
        for solution in self._attempts(sdp):
            self._certify(sdp, solution)
            if best is not None and solution.error >= best.error:
                continue
            best = solution
            if self.solution is None or best.error <= _ROUGH:
                self.solution = best
            if best.error <= _ROUGH and not offered:
                offered = True
                self._offer(best)
            if self._closed:
                return False
            if renew and best.error <= _ROUGH and not self._pace.stopped and renew(best, False):
                return True
        if renew is None or best is None or best.error > _ROUGH or self._pace.stopped:
            return False
        return renew(best, True)

    def finish(self, sdp: Sdp, warm: WarmStart | None) -> Relaxed:
        m = len(sdp.cost)
        scores: Floats = np.zeros(m - 1)
        if self.solution is None:
            self._monitor.offer(np.eye(1, m))  # the centre, for local search to start from
        else:
            self._offer(self.solution)
            scores = self.solution.sensitivities(sdp.further)
        return Relaxed(self._certificate, scores, warm, complete=not self._pace.stopped)

    def _attempts(self, sdp: Sdp) -> Iterator[Solution]:
        """The fast way's solutions and, if it fails, the careful way's."""
        solver, error = sdp_solver(self._monitor.options), np.inf
        if sdp.size == 1:  # the equalities leave one point
            value, L = sdp.reduced(sdp.cost).item(), np.zeros(sdp.pattern.shape)
            yield Solution.of(sdp, value, L, np.zeros(len(sdp.aggregates)), np.ones((1, 1)), 0.0)
            return
        for careful in (False, True):
            if error <= _ACCEPTABLE or self._pace.must_stop():
                return
            solutions = solver(sdp, self._accuracy(sdp.scale), careful, self._pace)
            with suppress(ArithmeticError, ValueError):  # cvxopt's "Rank(A) < p", "domain error"
                for solution in solutions:
                    if np.isfinite(solution.error):
                        error = min(error, solution.error)
                        yield solution

    def _accuracy(self, scale: float) -> float:
        """The usual one, unless the gap that is to be proved needs more."""
        monitor = self._monitor
        gap = max(monitor.options.abs_gap, monitor.options.rel_gap * abs(monitor.incumbent))
        if monitor.cutoff < monitor.incumbent:
            gap = min(gap, monitor.incumbent - monitor.cutoff)
        return max(min(_USUAL, gap / 10 / scale), self._coarsest)

    @property
    def _closed(self) -> bool:
        # The thesis solves each SDP to the end, which matters while it may hold a better point.
        monitor = self._monitor
        enough = monitor.incumbent if monitor.options.textbook else monitor.cutoff
        return self._certificate is not None and self._certificate.bound >= enough

    def _certify(self, sdp: Sdp, solution: Solution) -> None:
        found = solution.certificate(self._sub, sdp)
        self._certificate = better(self._certificate, found)

    def _offer(self, solution: Solution) -> None:
        points, monitor = solution.point[None], self._monitor
        if not monitor.options.textbook:
            points = np.concatenate([points, solution.roundings(monitor.random, _ROUNDINGS)])
        monitor.offer(points)
