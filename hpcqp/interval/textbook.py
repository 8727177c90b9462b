"""The method of thesis chapter 2, one box at a time."""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from hpcqp.interval.arithmetic import Interval
from hpcqp.interval.natural import extension_by_terms
from hpcqp.interval.run import Outcome, Run
from hpcqp.support.arrays import Floats

_OVERHEAD_BYTES_A_BOX = 400


class _Box(NamedTuple):
    priority: float
    age: int  # breaks ties, oldest first
    bound: float
    width: float  # of the longest edge that can be split; 0 if there is none
    edge: int
    ends: Floats  # the lower corner above the upper one


def textbook_search(run: Run) -> Outcome:
    return _Textbook(run).search()


class _Textbook:
    def __init__(self, run: Run) -> None:
        self.run, self.domain = run, run.problem.domain
        self.enclose = extension_by_terms(run.problem.minimised.expanded)
        self.ages = itertools.count()
        self.active: list[_Box] = []
        self.largest_first = False
        self.bound = -math.inf

    def search(self) -> Outcome:
        self.add(np.array([self.domain.outer]), -math.inf)
        status = self.stage()
        first_stage_splits = self.run.splits
        if status is None:
            self.largest_first = True
            self.active = sorted(box._replace(priority=-box.width) for box in self.active)
            status = self.stage()
        ends = np.array([box.ends for box in self.active])
        bounds = np.array([box.bound for box in self.active])
        boxes = Interval(ends[:, 0], ends[:, 1])
        # Splitting ends at neighbouring doubles too, which can be further apart than was asked.
        widths = (boxes.upper - boxes.lower)[:, self.run.problem.used]
        if status is None and (widths > self.run.options.tolerance).any():
            self.run.warnings.append("the boxes are as narrow as doubles allow")
            status = "precision_limit"
        return Outcome(status or "optimal", boxes, bounds, first_stage_splits)

    def stage(self) -> str | None:
        """Split the first box until it is small. Returns the limit that came first, if any."""
        while True:
            box = self.active[0]
            if not self.largest_first:
                self.bound = box.bound  # the second stage never splits this box, so it stays
            self.run.record(self.bound, len(self.active))
            if box.width <= self.run.options.tolerance:
                return None
            box_bytes = box.ends.nbytes + _OVERHEAD_BYTES_A_BOX
            if status := self.run.reason_to_stop(len(self.active) * box_bytes):
                return status
            heapq.heappop(self.active)
            self.run.splits += 1
            self.add(self.halves(box), box.bound)

    def halves(self, box: _Box) -> Floats:
        halves = np.array([box.ends, box.ends])
        if self.domain.binary[box.edge]:
            halves[0, 1, box.edge], halves[1, 0, box.edge] = 0, 1
        else:
            halves[0, 1, box.edge] = halves[1, 0, box.edge] = box.ends[:, box.edge].sum() / 2
        return halves

    def add(self, ends: Floats, parent_bound: float) -> None:
        """Bound new boxes from below, try their midpoints, and prune."""
        run, count = self.run, len(ends)
        lower, upper = ends[:, 0], ends[:, 1]
        middle = (lower + upper) / 2
        middle = np.where(self.domain.binary, np.round(middle), middle)
        values = self.enclose(Interval(np.vstack([lower, middle]), np.vstack([upper, middle])))
        run.nodes += count
        before = run.objective
        for point, value in zip(middle, values.lower[count:], strict=True):
            if value < run.objective:
                run.offer(point)
        if run.objective < before:
            self.active = [box for box in self.active if box.bound <= run.objective]
            heapq.heapify(self.active)
        widths = (upper - lower) * run.problem.splittable(Interval(lower, upper))
        # A binary variable is never narrow enough until it is fixed.
        widths[self.domain.binary & (widths > 0)] = math.inf
        for k, edge in enumerate(widths.argmax(axis=1).tolist()):
            bound, width = max(float(values.lower[k]), parent_bound), float(widths[k, edge])
            if bound <= run.objective:
                priority = -width if self.largest_first else bound
                box = _Box(priority, next(self.ages), bound, width, edge, ends[k].copy())
                heapq.heappush(self.active, box)
