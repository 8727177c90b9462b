"""Bounding a batch of boxes: the cheap tests first, and the dear ones on what survives."""

import numpy as np

from hpcqp.interval.arithmetic import Interval
from hpcqp.interval.local_search import descend
from hpcqp.interval.natural import extension_as_typed
from hpcqp.interval.pool import BOUND_AGAIN, TOO_NARROW, Boxes
from hpcqp.interval.quadratic import bound_quadratics
from hpcqp.interval.run import Run
from hpcqp.interval.separable import SeparableBound, trimmed
from hpcqp.interval.slopes import SlopeTests
from hpcqp.interval.taylor import Expansions, TaylorForms
from hpcqp.support.arrays import Flags, Floats

_LARGEST_TYPED_FORM = 400  # operations; beyond this, evaluating it costs more than it gains
_ANCHORS_A_BATCH = 4
_BATCHES_A_LOCAL_SEARCH = 8


class Bounder:
    def __init__(self, run: Run) -> None:
        expression, self.domain = run.problem.minimised, run.problem.domain
        self.run = run
        self.expansions = Expansions(expression.expanded, self.domain)
        self.monomials = monomials = self.expansions.monomials
        self.slopes = SlopeTests(monomials, self.domain)
        self.natural = extension_as_typed(expression)
        self.use_natural = expression.size <= _LARGEST_TYPED_FORM
        self.separable = SeparableBound(monomials)
        self.higher_onto_squares = monomials.onto_squares * (monomials.degrees > 2)
        self.batches = 0

    def bound(self, boxes: Interval, inherited: Floats) -> Boxes:
        """The parts of `boxes` that may hold a minimiser. Offers good points to the run."""
        run, monomials = self.run, self.monomials
        self.batches += 1
        bound = np.fmax(inherited, self.natural(boxes).lower) if self.use_natural else inherited
        alive = bound <= run.objective
        boxes, bound = boxes.rows(alive), bound[alive]

        # Each variable's own terms together, with the mixed ones charged to the squares.
        forms = self.expansions.on_boxes(boxes)
        losses = np.where(monomials.is_even[:, None], np.maximum(-forms.terms, 0), abs(forms.terms))
        pieces = self.separable.on_pieces(forms, losses)
        bound = np.fmax(bound, pieces[0].min(axis=0))
        kept = trimmed(boxes, forms, ~(pieces > run.objective), self.domain.binary)
        narrowed, possible, only_ends = self.slopes.narrow(kept, forms)
        alive = possible & (bound <= run.objective) & (narrowed.lower <= narrowed.upper).all(axis=1)
        boxes, narrowed, bound = boxes.rows(alive), narrowed.rows(alive), bound[alive]
        forms, only_ends = forms.columns(alive), only_ends[alive]

        # The terms up to degree two together, with the higher ones charged to the squares.
        higher = (self.higher_onto_squares @ losses[:, alive]).T
        A = monomials.quadratic_forms(forms.terms) - higher[:, :, None] * np.eye(run.problem.n)
        quadratic = bound_quadratics(forms.terms[monomials.linear].T, A)
        bound = np.fmax(bound, forms.lower_bound(quadratic.bound))
        self._try_points(forms, quadratic.point)

        # Split where that bound loses most; failing that, where the polynomial varies most.
        score = higher + quadratic.concavity + 1e-9 * (monomials.exponents @ abs(forms.terms)).T
        score *= (narrowed.upper - narrowed.lower) / (boxes.upper - boxes.lower + 1e-300)
        splittable = run.problem.splittable(narrowed)
        edge = np.where(splittable, score, -1).argmax(axis=1)
        at_ends = only_ends[np.arange(len(edge)), edge]
        edge[~splittable.any(axis=1)] = TOO_NARROW
        edge[(run.problem.splittable(boxes) & ~splittable).any(axis=1)] = BOUND_AGAIN
        edge[self._anchor(narrowed, forms, bound, edge == TOO_NARROW)] = BOUND_AGAIN
        return Boxes(*narrowed, bound, edge, at_ends).rows(bound <= run.objective)

    def _try_points(self, forms: TaylorForms, s: Floats) -> None:
        """Search locally from the best of the points if it beats the best known, or by turns."""
        s = np.where(self.domain.binary, np.where(s > 0, 1.0, -1.0), s).T
        moves = self.monomials.values(s)
        values = forms.base + (forms.terms * moves + forms.errors * abs(moves)).sum(axis=0)
        its_turn = self.batches % _BATCHES_A_LOCAL_SEARCH == 0
        if len(values) and (its_turn or values.min() < self.run.objective):
            start = (forms.centre + forms.radius * s)[:, values.argmin()]
            self.run.offer(descend(self.expansions, start, self.domain.outer, self.domain.binary))

    def _anchor(self, boxes: Interval, forms: TaylorForms, bound: Floats, stuck: Flags) -> Flags:
        """Add anchors where rounding keeps boxes open. Returns the boxes worth bounding again."""
        run = self.run
        noise, variation = forms.errors.sum(axis=0), abs(forms.terms[1:]).sum(axis=0)
        floor = self.expansions.least_error * (variation + np.spacing(abs(forms.base))) + 1e-150
        shortfall = np.maximum(run.objective - bound, run.options.tolerance)
        in_the_way = (64 * noise > variation) | (8 * noise > shortfall)
        noisy = in_the_way & (noise > 8 * floor) & (bound <= run.objective)
        middle = (boxes.lower + boxes.upper) / 2
        noisy[noisy] = ~self.expansions.are_anchors(middle[noisy])
        rows = np.flatnonzero(noisy)
        chosen = rows[:: len(rows) // _ANCHORS_A_BATCH + 1]
        for point in middle[chosen]:
            self.expansions.add_anchor(point)
        again = noisy & stuck
        again[chosen] = True
        return again
