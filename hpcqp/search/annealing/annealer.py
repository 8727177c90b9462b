"""A search for points that can be given a little work at a time.

Work is counted in nominal nanoseconds and not by the clock, so that a seed repeats its run.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from hpcqp.relaxations.cycles.adjacency import Adjacency
from hpcqp.search.annealing.moves import cross, measure, sweep
from hpcqp.support.arrays import Floats

HOT, COLD = 0.7, 0.12  # times the typical field of the heavy, and of the light vertices
WARM = 0.3, 0.8  # shares of the way from cold to hot, to which the best point is heated again
SWEEPS = 16, 4000  # of a run; they grow with the work done
RUNS_A_DOUBLING = 12
FEWEST_SWEEPS = 1500  # in all, before it is content
PATIENCE = 3  # it is content after this many times the work that found its best point
_AT_ONCE, _NOISE = 2 * 10**6, 2**14
_VISIT_COST, _CHANGE_COST, _CALL_COST = 2, 2, 20_000
_DESCENT_SWEEPS = 200


class Point(NamedTuple):
    value: float
    v: Floats


class Annealer:
    """Runs start afresh or from the best point. Fresh ones are crossed in a knock-out."""

    def __init__(
        self, adjacency: Adjacency, weights: Floats, squares: Floats, random: np.random.Generator
    ) -> None:
        starts, neighbours, edges = adjacency
        self._graph, self.random = (starts, neighbours, weights[edges], squares), random
        self._n, self._fields = len(squares), np.zeros(len(squares))
        self._size = self._n + len(neighbours)
        self._noise = np.ones(self._n + 1, np.float32)
        self._work = self._work_at_best = self._credit = 0.0
        self._runs = self._endless_runs()
        self.best = Point(math.inf, np.ones(self._n))

    @property
    def is_hungry(self) -> bool:
        fewest = FEWEST_SWEEPS * self._size * _VISIT_COST
        return self._work < PATIENCE * self._work_at_best + fewest

    def advance(self, work: float, must_stop: Callable[[], bool]) -> None:
        self._credit += work
        while self._credit > 0 and not must_stop():
            before = self._work
            next(self._runs)
            self._credit -= self._work - before

    def offer(self, v: Floats) -> None:
        """Descend from v, and take what is good in it."""
        squares = self._graph[3]
        self._keep(self._descended(np.where(squares > 0, v, np.where(v < 0, -1.0, 1.0))))

    def _endless_runs(self) -> Iterator[None]:
        starts, _, weights, _ = self._graph
        norms = np.sqrt(np.diff(np.append(0, np.square(weights).cumsum())[starts]))
        light, heavy = np.quantile(norms[norms > 0] if norms.any() else 1.0, [0.1, 0.9])
        hot, cold, contest = HOT * heavy, COLD * light, list[Point | None]()
        while True:
            self._noise = self.random.standard_exponential(self._n + _NOISE, np.float32)
            sweeps = int(np.clip(self._work / (8 * self._n * RUNS_A_DOUBLING), *SWEEPS))
            v = np.where(self.random.random(self._n) < 0.5, -1.0, 1.0)
            yield from self._cooled(v, np.geomspace(hot, cold, sweeps))
            point = self._descended(v)
            for level, rival in enumerate(contest):
                contest[level] = None if rival else point
                if rival is None:
                    break
                point = self._crossed(point, rival)
            else:
                contest.append(point)
            self._keep(point)

            v, warm = self.best.v.copy(), cold * (hot / cold) ** self.random.uniform(*WARM)
            yield from self._cooled(v, np.geomspace(warm, cold, sweeps // 2))
            self._keep(self._descended(v))

    def _cooled(self, v: Floats, temperatures: Floats) -> Iterator[None]:
        fields, at_once = np.zeros(self._n), max(_AT_ONCE // self._size, 1)
        measure(*self._graph, v, fields)
        for start in range(0, len(temperatures), at_once):
            some = temperatures[start : start + at_once]
            offsets = self.random.integers(_NOISE, size=len(some))
            changes = sweep(*self._graph, v, fields, some, self._noise, offsets)
            self._work += _VISIT_COST * self._n * len(some) + _CHANGE_COST * changes + _CALL_COST
            yield

    def _descended(self, v: Floats) -> Point:
        measure(*self._graph, v, self._fields)
        sweeps = min(max(10 * _AT_ONCE // self._size, 4), _DESCENT_SWEEPS)
        sweep(*self._graph, v, self._fields, np.zeros(sweeps), self._noise, np.zeros(sweeps, int))
        return Point(measure(*self._graph, v, self._fields), v)

    def _crossed(self, *pair: Point) -> Point:
        better, worse = sorted(pair, key=lambda point: point.value)
        cross(*self._graph, v := better.v.copy(), worse.v)
        self._work += 10 * _VISIT_COST * self._size + _CALL_COST
        return self._descended(v)

    def _keep(self, point: Point) -> None:
        before = self.best.value
        self.best = point if math.isinf(before) else self._crossed(self.best, point)
        if self.best.value < before - 1e-9 * abs(self.best.value):
            self._work_at_best = self._work
