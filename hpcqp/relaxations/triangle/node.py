"""The moves of the low-rank method on one node, with or without rows."""

import math
import time
from abc import ABC, abstractmethod
from typing import Generic, Protocol, TypeVar

import numpy as np

from hpcqp.relaxations.interface import Certificate, Monitor, Relaxed, Subproblem, WarmStart
from hpcqp.relaxations.triangle import tuning
from hpcqp.relaxations.triangle.cuts import SIZES
from hpcqp.relaxations.triangle.factor import Descent
from hpcqp.relaxations.triangle.separation import renew_cuts
from hpcqp.support.arrays import Floats, Integers

_GRACE_SECONDS = 0.2  # that a last proof may run past a stop
_EIGENVALUE_SECONDS = 1.5e-10  # times m^3, on a slow core
_CHOLESKY_SECONDS, _PASSES_SECONDS = 1.2e-11, 8e-8  # times m^3 and m^2, for a hurried proof
_STEP_SECONDS = 5e-9  # times m^2, until a step has been timed
_PIECE_SECONDS = 0.3  # of descent, between two looks at the clock


class Turnable(Protocol):
    def align(self, least_spread: float) -> None: ...


AnyFactor = TypeVar("AnyFactor", bound=Turnable)


class NodeSolver(ABC, Generic[AnyFactor]):
    """The iterates of one node. They work on scaled costs; bounds do not."""

    settled = 0.0  # it stalls only while its penalty term is this many times below its gap
    fewest_allowed_rounds = 10
    _is_hurried = False  # the time left is too short for an eigenvalue
    _steps_per_round = tuning.STEPS_PER_ROUND
    softening = 1.0
    stall_window = 0.0  # the share of its rounds over which its progress is judged
    awaited_lead = 0.0  # over the cutoff, in penalty terms, that this progress must bring in reach
    factor: AnyFactor
    scale: float
    cuts: Integers
    mu: Floats
    _penalty: float
    _separation: tuning.Separation

    def __init__(self, sub: Subproblem, warm: WarmStart | None, monitor: Monitor) -> None:
        self.sub, self.monitor, self.is_root = sub, monitor, warm is None
        self.patience = tuning.FEWEST_ROOT_ROUNDS * self.is_root  # rounds before it can stall
        has_rows = sub.rows is not None
        self.stall_share = tuning.ROOT_STALL_SHARE[has_rows] if self.is_root else tuning.STALL_SHARE
        # On a concave row Y_ii = 1, so its square is a constant.
        self._squares = np.where(sub.concave, sub.matrix.diagonal(), 0)
        self._constant = sub.constant + self._squares.sum()
        self._start(sub.matrix - np.diag(self._squares), warm)
        self._turn = len(sub.matrix)  # of separation; a child goes on with other triangles
        self.best: Certificate | None = None
        self._least_penalty, self._least_violation = self._penalty / 8, tuning.LEAST_VIOLATION
        # Processor time, so that one stall of a busy machine cannot end a run early.
        self._step_seconds, self._renewal_seconds = _STEP_SECONDS * len(sub.matrix) ** 2, 0.0

    @abstractmethod
    def offer_points(self) -> None: ...

    @abstractmethod
    def left_open(self, stopped: bool) -> Relaxed:
        """The answer for a node that its bound did not close."""

    @abstractmethod
    def _start(self, cost: Floats, warm: WarmStart | None) -> None:
        """Set the attributes that are declared above."""

    @abstractmethod
    def _resolution(self) -> float:
        """Of the estimate."""

    @abstractmethod
    def _copy_of_factor(self) -> AnyFactor: ...

    @abstractmethod
    def _descent(self, factor: AnyFactor, penalty: float, steps: int) -> Descent: ...

    @abstractmethod
    def _certificate(
        self, now: Descent, y: Floats, mu: Floats, v: Floats | None
    ) -> Certificate | None:
        """From y and mu in the user's units, and perhaps a point that seems to be optimal."""

    @property
    def cutoff(self) -> float:
        """What the estimate must reach, in scaled costs, as far as the precision can tell."""
        goal = min(self.monitor.cutoff, self.monitor.incumbent - self._resolution() * self.scale)
        return (goal - self._constant) / self.scale

    @property
    def is_closed(self) -> bool:
        return self.best is not None and self.best.bound >= self.monitor.cutoff

    def wants_points(self, round_number: int) -> bool:
        return round_number % tuning.ROUNDS_PER_ROUNDING == 0

    def descend(self, round_number: int) -> Descent:
        if round_number and round_number % tuning.ROUNDS_PER_ALIGNMENT == 0:
            self.factor.align(tuning.LEAST_SPREAD)
        self.now = self._steps(self.factor, self._penalty, self._steps_per_round)
        self._adopt(self.now)
        return self.now

    def renew_cuts(self, round_number: int) -> None:
        started, m = time.thread_time(), len(self.sub.matrix)
        new_cuts, _, _, first_rounds = self._separation
        most_new = [
            int(per_row * m) * (m >= size and round_number >= first)
            for size, per_row, first in zip(SIZES, new_cuts, first_rounds, strict=True)
        ]
        mean_multiplier = float(self.mu.sum()) / max(len(self.mu), 1)
        fineness = self._least_violation / tuning.LEAST_VIOLATION
        least_multiplier = tuning.LEAST_MULTIPLIER * mean_multiplier * fineness
        self.cuts, self.mu = self._renewed(np.array(most_new), least_multiplier)
        if len(self.mu) - np.count_nonzero(self.mu) <= m // 8:
            self._least_violation = max(self._least_violation / 2, tuning.RESOLUTION)
        self._renewal_seconds = time.thread_time() - started

    def _renewed(self, most_new: Integers, least_multiplier: float) -> tuple[Integers, Floats]:
        self._turn += 1
        return renew_cuts(
            np.ascontiguousarray(self.now.Y, np.float32),
            self.cuts,
            self.mu,
            most_new,
            self.monitor.random.random(int(self._separation.seeds * sum(most_new[1:]))),
            self._least_violation * self._looseness(),
            least_multiplier,
            self._turn,
            1 + len(self.now.Y) // self._separation.rows_per_turn,
        )

    def _looseness(self) -> float:
        """The share of the least violation that a new cut must have."""
        return 1.0

    def soften(self) -> None:
        """After a round whose estimate overshot, for the steps fell behind the multipliers."""
        self._penalty = max(self._penalty * self.softening, self._least_penalty)

    def try_to_close(self) -> None:
        """Straight after a round the bound trails the estimate badly, because the penalty is stiff.

        More steps on a copy, with the same multipliers and a softer penalty, bring it close.
        """
        factor = self._copy_of_factor()
        reached = -math.inf
        for stage in range(tuning.PROOF_STAGES):
            if stage:
                factor.align(0.0)
            now = self._proof_stage(factor)
            if now.estimate < self.cutoff or self.monitor.must_stop(self.seconds_to_finish()):
                break
            before, reached = reached, self._certify(now)
            shortfall = self.monitor.cutoff - reached
            if not 0 < shortfall < tuning.PROOF_PATIENCE * (reached - before):
                break
        self._adopt(now)
        self._penalty = max(self._penalty * tuning.COOLING, self._least_penalty)

    def _proof_stage(self, factor: AnyFactor) -> Descent:
        return self._soft_descent(factor, tuning.PROOF_STEPS)

    def settle_for_a_bound(self, stopped: bool) -> None:
        """A bound for a node that stays open. That of a stopped one may be the run's answer."""
        proof_seconds = self._proof_seconds()
        if stopped and self.monitor.must_stop(proof_seconds - 3 * _GRACE_SECONDS):
            return
        if self._is_hurried:
            self._certify(self.now)
            return
        factor = self._copy_of_factor()
        if not stopped:
            self._certify(self._soft_descent(factor, tuning.LAST_PROOF_STEPS))
            return
        started = time.perf_counter()
        for _ in range(4 * tuning.PROOF_STEPS // tuning.STEPS_PER_ROUND):
            now = self._soft_descent(factor, tuning.STEPS_PER_ROUND)
            overdue = time.perf_counter() - started > _GRACE_SECONDS
            if overdue and self.monitor.must_stop(proof_seconds):
                break
        self._certify(now)

    def seconds_to_finish(self) -> float:
        """Another round, and the proof that a stopped node ends with."""
        steps = self._steps_per_round + (0 if self._is_hurried else 3 * tuning.PROOF_STEPS)
        work = steps * self._step_seconds + self._renewal_seconds
        return max(work + self._proof_seconds() - _GRACE_SECONDS, 0.0)

    def _proof_seconds(self) -> float:
        m = len(self.sub.matrix)
        if self._is_hurried:
            return _CHOLESKY_SECONDS * m**3 + _PASSES_SECONDS * m**2
        return _EIGENVALUE_SECONDS * m**3

    def _adopt(self, now: Descent) -> None:
        self.mu = now.mu

    def _offer_roundings(self, V: Floats, count: int) -> None:
        """Row 0 of Y, and the signs of V's rows along some random directions."""
        points = np.sign(self.monitor.random.standard_normal((count, V.shape[1]), V.dtype) @ V.T)
        points *= points[:, :1]
        points[0] = self.now.Y[0]
        self.monitor.offer(points)

    def _soft_descent(self, factor: AnyFactor, steps: int) -> Descent:
        return self._steps(factor, self._penalty * tuning.PROOF_PENALTY_SHARE, steps)

    def _steps(self, factor: AnyFactor, penalty: float, steps: int) -> Descent:
        """In pieces if they are slow, and fewer of them if time runs out."""
        while True:
            piece = min(steps, 1 + int(_PIECE_SECONDS / (self._step_seconds + 1e-9)))
            started = time.thread_time()
            now, steps = self._descent(factor, penalty, piece), steps - piece
            self._step_seconds = (time.thread_time() - started) / piece
            if not steps or self.monitor.must_stop():
                return now

    def _certify(self, now: Descent) -> float:
        """The bound that these multipliers prove."""
        y, mu, x = now.y * self.scale + self._squares, now.mu.astype(float) * self.scale, now.Y[0]
        if 1e-25 < self.scale < 1e25:
            mu = mu.astype(np.float32)  # any multipliers will do, and these take half the room
        bound = self._keep(self._certificate(now, y, mu, None))
        is_exact = (
            not (self.is_closed or self._is_hurried)
            and np.abs(now.Y - np.outer(x, x)).mean() < tuning.RANK_ONE
        )
        # This is how rough iterates close the tightest gaps.
        if is_exact and (v := self.monitor.local_optimum(x)) is not None:
            bound = max(bound, self._keep(self._certificate(now, y, mu, v)))
        return bound

    def _keep(self, certificate: Certificate | None) -> float:
        if certificate is None:
            return -math.inf
        if self.best is None or certificate.bound > self.best.bound:
            self.best = certificate
        return certificate.bound
