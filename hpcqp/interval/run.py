"""What both searches keep: the best point, the counts, the limits and the history."""

import math
import time
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from hpcqp.interval.arithmetic import Interval, round_down, round_up
from hpcqp.interval.options import IntervalOptions
from hpcqp.interval.polynomial import value_at
from hpcqp.interval.problem import PolynomialProblem
from hpcqp.model.result import Progress
from hpcqp.support.arrays import Floats

MEMORY_LIMIT_BYTES = 2**29  # for the open boxes
_HISTORY_ROWS = 10_000


class Outcome(NamedTuple):
    """Where a search ended. The boxes hold every minimiser."""

    status: str
    boxes: Interval
    bounds: Floats
    first_stage_splits: int


class Run:
    """All values here are those of the minimised polynomial, except in `history`."""

    def __init__(
        self,
        problem: PolynomialProblem,
        options: IntervalOptions,
        callback: Callable[[Progress], bool | None] | None = None,
    ) -> None:
        self.problem, self.options = problem, options
        self.objective = math.inf
        self.x: Floats = problem.domain.outer.lower
        self.nodes = self.splits = 0
        self.interrupted = False
        self.warnings: list[str] = []
        self.history: list[Progress] = []
        self._callback = callback
        self._started = time.perf_counter()
        self._steps, self._stride = 0, 1

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def nodes_left(self) -> float:
        limit = self.options.node_limit
        return math.inf if limit is None else limit - self.nodes

    def offer(self, x: Floats) -> tuple[Floats, Fraction]:
        """Value the feasible point nearest to x exactly, and keep it if it is the best yet."""
        exact = self.problem.domain.feasible_point(x)
        point, value = np.array(exact, float), value_at(self.problem.minimised.expanded, exact)
        value += self.problem.margin
        if round_up(value) < self.objective:
            self.x, self.objective = point, round_up(value)
        return point, value

    def reason_to_stop(self, bytes_in_use: int) -> str | None:
        if self.interrupted:
            return "interrupted"
        if self.options.time_limit is not None and self.seconds >= self.options.time_limit:
            return "time_limit"
        if self.nodes_left < 2:
            return "node_limit"
        if bytes_in_use > MEMORY_LIMIT_BYTES:
            self.warnings.append(
                f"stopped because the open boxes fill {MEMORY_LIMIT_BYTES >> 20} MiB; "
                "try a larger tolerance"
            )
            return "node_limit"
        return None

    def progress(self, bound: float, open_boxes: int) -> Progress:
        if self.problem.margin and math.isfinite(bound):
            bound = round_down(Fraction(bound) - self.problem.margin)
        objective, bound = (self.problem.sign * value + 0.0 for value in (self.objective, bound))
        return Progress(self.seconds, self.nodes, self.splits, open_boxes, objective, bound)

    def record(self, bound: float, open_boxes: int) -> None:
        """Note one step. A long history is thinned evenly, so that it stays small."""
        row = self.progress(bound, open_boxes)
        if self._steps % self._stride == 0:
            self.history.append(row)
            if len(self.history) > _HISTORY_ROWS:
                self.history, self._stride = self.history[::2], 2 * self._stride
        self._steps += 1
        if self._callback is not None and self._callback(row):
            self.interrupted = True
