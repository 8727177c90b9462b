"""A node's cycle program runs in stages, each twice as long, so that a long one still reports."""

from collections.abc import Callable

import numpy as np

from hpcqp.relaxations.cycles.solver import CycleSolver
from hpcqp.relaxations.interface import WarmStart
from hpcqp.search.scout import Scout

STALL_ROUNDS = 6
STALL_SHARE, ROOT_STALL_SHARE, WIDENING_SHARE = 0.25, 0.03, 0.1  # of the gap
ROUNDS_A_ROUNDING = 3
NOISE = 1e-14  # of an estimate
_FIRST_WORK, _MOST_WORK = 3e8, 8e9  # in nominal nanoseconds


class Stage:
    def __init__(self, warm: WarmStart | None, is_root: bool) -> None:
        self._is_root, self._estimates = is_root, list[float]()
        self.work, self.has_settled = _FIRST_WORK, False
        if warm is not None:
            self.work = min(2 * float(warm["work"]), _MOST_WORK)
            self._estimates = warm["estimates"].tolist()

    def run(
        self,
        solver: CycleSolver,
        scout: Scout,
        cutoff: Callable[[], float],
        must_stop: Callable[[], bool],
    ) -> None:
        """It has settled if the estimate reaches the cutoff, or stalls."""

        def shortfall() -> float:
            return cutoff() - solver.estimate - NOISE * abs(solver.estimate)

        estimates, left, rounds = self._estimates, self.work, 0
        while not self.has_settled and left > 0 and not must_stop():
            work = solver.improve(must_stop)
            if rounds % ROUNDS_A_ROUNDING == 0 and not must_stop():
                scout.offer(solver.rounding())
            scout.keep_up(work, must_stop)
            left, rounds, gap = left - work, rounds + 1, shortfall()
            estimates.append(solver.estimate)
            if len(estimates) > 1 and estimates[-1] - estimates[-2] < WIDENING_SHARE * gap:
                if not solver.reaches_everywhere:  # rounds that could not see far prove no stall
                    del estimates[:-1]
                solver.widen()
            if len(estimates) > STALL_ROUNDS and solver.reaches_everywhere:
                share = ROOT_STALL_SHARE if self._is_root else STALL_SHARE
                self.has_settled = estimates[-1] - estimates[-1 - STALL_ROUNDS] < share * gap
            self.has_settled |= gap <= 0

        # If it has stalled, perhaps it is the point that falls short.
        while self._is_root and left > 0 and scout.annealer.is_hungry and not must_stop():
            if shortfall() <= 0:
                break
            scout.annealer.advance(self.work / 16, must_stop)
            left -= self.work / 16

    def bequest(self, *, to_children: bool) -> WarmStart:
        estimates = [] if to_children else self._estimates[-STALL_ROUNDS:]
        work = _FIRST_WORK if to_children else self.work
        return {"work": np.array(work), "estimates": np.array(estimates, float)}
