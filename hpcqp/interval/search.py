"""The default search: close the gap, best bounds first; then shrink the boxes that remain."""

import numpy as np

from hpcqp.interval.arithmetic import EPSILON, Interval, down, up
from hpcqp.interval.bounding import Bounder
from hpcqp.interval.local_search import descend
from hpcqp.interval.pool import BOUND_AGAIN, TOO_NARROW, Boxes, Pool
from hpcqp.interval.run import Outcome, Run
from hpcqp.support.arrays import Floats, Integers

FINEST_GAP = 8 * EPSILON  # as a share of the objective: doubles cannot show less
REGION_WIDTH = 1e-7  # the second stage's aim, relative to max(|x|, 1) or a shorter range
_SECOND_STAGE_BATCHES = 8  # its allowance, which a curve or surface of minimisers uses up
_LAST_LOOKS = 2
_NUMBERS_A_BATCH = 2**19
# Off centre, so that a minimiser at round coordinates does not lie in 2^n boxes at once.
_CUT = 0.4913


class Search:
    def __init__(self, run: Run) -> None:
        self.run, self.domain = run, run.problem.domain
        self.bounder = Bounder(run)
        numbers_a_box = len(self.bounder.monomials) + run.problem.n**2
        self.batch = int(np.clip(_NUMBERS_A_BATCH // numbers_a_box, 16, 2048))
        root = Interval(self.domain.outer.lower[None], self.domain.outer.upper[None])
        run.nodes += 1
        run.offer((root.lower[0] + root.upper[0]) / 2)
        self.pool = Pool(self.bounder.bound(root, np.array([-np.inf])))

    def search(self) -> Outcome:
        status = self._close_gap()
        first_stage_splits = self.run.splits
        if status == "optimal":
            self._shrink_boxes()
        left = self.pool.stored.rows(self.pool.open_rows(self.run.objective))
        status = "interrupted" if self.run.interrupted else status
        return Outcome(status, Interval(left.lower, left.upper), left.bound, first_stage_splits)

    def polish(self, x: Floats, region: Interval) -> Floats:
        return descend(self.bounder.expansions, x, region, self.domain.binary)

    def _close_gap(self) -> str:
        run = self.run
        while True:
            rows, limit = self._take_stock()
            gaps = run.objective - self.pool.stored.bound[rows]
            wide = gaps > max(run.options.tolerance, FINEST_GAP * abs(run.objective))
            if not wide.any():
                return "optimal"
            # Once a box that cannot be split holds the bound down, better ones need no work.
            stuck = self.pool.stored.edge[rows] == TOO_NARROW
            wide &= gaps > gaps[stuck].max(initial=0)
            if not wide.any():
                run.warnings.append("the boxes are as narrow as doubles allow; the gap stays open")
                return "precision_limit"
            if limit:
                return limit
            self._split(self.pool.take(self._first(rows[wide], gaps[wide])))

    def _shrink_boxes(self) -> None:
        """Split the widest boxes until all are narrow, or there are too many."""
        run, last_looks = self.run, _LAST_LOOKS
        last_node = run.nodes + 2 * _SECOND_STAGE_BATCHES * self.batch
        while True:
            rows, limit = self._take_stock()
            if limit or len(rows) > last_node - run.nodes:
                return
            widths = self._relative_widths(self.pool.stored.rows(rows))
            longest = widths.max(axis=1)
            wide = np.flatnonzero(longest > REGION_WIDTH)
            if len(wide):
                chosen = self._first(wide, longest[wide])
                boxes, edge = self.pool.take(rows[chosen]), widths[chosen].argmax(axis=1)
                only_ends = self.domain.binary[edge] | (boxes.only_ends & (boxes.edge == edge))
                edge[boxes.edge == BOUND_AGAIN] = BOUND_AGAIN
                self._split(boxes._replace(edge=edge, only_ends=only_ends))
            elif last_looks:
                # A box trimmed to a sliver still has the bound of what it was, and may now fall.
                last_looks -= 1
                boxes = self.pool.take(self._first(rows, self.pool.stored.bound[rows]))
                self._split(boxes._replace(edge=np.full_like(boxes.edge, BOUND_AGAIN)))
            else:
                return

    def _relative_widths(self, boxes: Boxes) -> Floats:
        size = np.maximum(np.minimum(abs(boxes.lower), abs(boxes.upper)), 1)
        widths = (boxes.upper - boxes.lower) / np.minimum(size, self.domain.scale)
        return widths * self.run.problem.splittable(Interval(boxes.lower, boxes.upper))

    def _take_stock(self) -> tuple[Integers, str | None]:
        """The rows of the open boxes, and the limit that has been reached, if any."""
        rows = self.pool.open_rows(self.run.objective)
        self.run.record(float(self.pool.stored.bound.min()), len(rows))
        return rows, self.run.reason_to_stop(len(rows) * self.pool.row_bytes)

    def _first(self, rows: Integers, urgency: Floats) -> Integers:
        count = int(min(self.batch, self.run.nodes_left / 2))
        return rows if len(rows) <= count else rows[np.argpartition(-urgency, count)[:count]]

    def _split(self, boxes: Boxes) -> None:
        """Bound the two parts of each box, or the box itself if it has no edge to split."""
        whole, parents = boxes.rows(boxes.edge < 0), boxes.rows(boxes.edge >= 0)
        edge, place = parents.edge, (np.arange(len(parents.edge)), parents.edge)
        low, high = parents.lower[place], parents.upper[place]
        cut = np.clip(low + _CUT * (high - low), up(low), down(high))
        left_upper, right_lower = parents.upper.copy(), parents.lower.copy()
        left_upper[place] = np.where(parents.only_ends, self.domain.inner.lower[edge], cut)
        right_lower[place] = np.where(parents.only_ends, self.domain.inner.upper[edge], cut)
        parts = Interval(
            np.vstack([whole.lower, parents.lower, right_lower]),
            np.vstack([whole.upper, left_upper, parents.upper]),
        )
        inherited = np.concatenate([whole.bound, parents.bound, parents.bound])
        self.run.splits += len(edge)
        self.run.nodes += len(inherited)
        survivors = self.bounder.bound(parts, inherited)
        self.pool.put(survivors, self.run.objective)
