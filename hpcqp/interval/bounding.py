"""Bounding a batch of boxes: the cheap tests first, and the dear ones on what survives."""

import numpy as np

from hpcqp.arrays import Flags, Floats
from hpcqp.interval.arithmetic import Interval, down
from hpcqp.interval.local_search import descend
from hpcqp.interval.natural import extension_as_typed
from hpcqp.interval.pool import BOUND_AGAIN, TOO_NARROW, Boxes
from hpcqp.interval.quadratic import bound_quadratics
from hpcqp.interval.run import Run
from hpcqp.interval.slopes import SlopeTests
from hpcqp.interval.taylor import Expansions, TaylorForms

_LARGEST_TYPED_FORM = 400  # operations; beyond this, evaluating it costs more than it gains
_ANCHORS_A_BATCH = 4


class Bounder:
    def __init__(self, run: Run) -> None:
        expression, self.domain = run.problem.minimised, run.problem.domain
        self.run = run
        self.expansions = Expansions(expression.expanded, self.domain)
        self.monomials = monomials = self.expansions.monomials
        self.slopes = SlopeTests(monomials, self.domain)
        self.natural = extension_as_typed(expression)
        self.use_natural = expression.size <= _LARGEST_TYPED_FORM
        self.matters = monomials.exponents[:, monomials.linear.stop :].any(axis=1)
        self.matters[[m[0] for m in expression.expanded if m]] = True
        # On [-1, 1]^n a monomial of degree k >= 2 is at most sum(exponent_i s_i^2) / k in size.
        degrees = monomials.degrees
        self.onto_squares = monomials.exponents * (degrees > 2) / np.maximum(degrees, 1)

    def bound(self, boxes: Interval, inherited: Floats) -> Boxes:
        """The parts of `boxes` that may hold a minimiser. Offers good points to the run."""
        run, monomials = self.run, self.monomials
        bound = np.fmax(inherited, self.natural(boxes).lower) if self.use_natural else inherited
        alive = bound <= run.objective
        boxes, bound = _rows(boxes, alive), bound[alive]

        # Each term of the Taylor form at its worst.
        forms = self.expansions.on_boxes(boxes)
        losses = np.where(monomials.is_even[:, None], np.maximum(-forms.terms, 0), abs(forms.terms))
        bound = np.fmax(bound, _total(forms, -losses[1:].sum(axis=0)))
        narrowed, possible, only_ends = self.slopes.narrow(boxes, forms)
        alive = possible & (bound <= run.objective)
        boxes, narrowed, bound = _rows(boxes, alive), _rows(narrowed, alive), bound[alive]
        forms = TaylorForms._make(part[..., alive] for part in forms)
        only_ends = only_ends[alive]

        # The terms up to degree two together, with the higher ones charged to the squares.
        higher = (self.onto_squares @ losses[:, alive]).T
        A = monomials.quadratic_forms(forms.terms) - higher[:, :, None] * np.eye(run.problem.n)
        quadratic = bound_quadratics(forms.terms[monomials.linear].T, A)
        bound = np.fmax(bound, _total(forms, quadratic.bound))
        self._try_points(forms, quadratic.point)

        # Split where the form loses most; failing that, where the polynomial varies most.
        score = higher + quadratic.concavity + 1e-9 * (monomials.exponents @ abs(forms.terms)).T
        splittable = self.domain.can_split(*boxes) & self.matters
        edge = np.where(splittable, score, -1).argmax(axis=1)
        at_ends = only_ends[np.arange(len(edge)), edge]
        edge[~splittable.any(axis=1)] = TOO_NARROW
        edge[(np.array(narrowed) != np.array(boxes)).any(axis=(0, 2))] = BOUND_AGAIN
        edge[self._anchor(narrowed, forms, bound, edge == TOO_NARROW)] = BOUND_AGAIN
        return Boxes(*narrowed, bound, edge, at_ends).rows(bound <= run.objective)

    def _try_points(self, forms: TaylorForms, s: Floats) -> None:
        """Search locally from the best of the points, if it beats the best known."""
        s = np.where(self.domain.binary, np.where(s > 0, 1.0, -1.0), s).T
        moves = self.monomials.values(s)
        values = forms.base + (forms.terms * moves + forms.errors * abs(moves)).sum(axis=0)
        if len(values) and values.min() < self.run.objective:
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
        rows = np.flatnonzero(noisy)
        chosen = rows[:: len(rows) // _ANCHORS_A_BATCH + 1]
        for row in chosen:
            self.expansions.add_anchor((boxes.lower[row] + boxes.upper[row]) / 2)
        again = noisy & stuck
        again[chosen] = True
        return again


def _rows(boxes: Interval, chosen: Flags) -> Interval:
    return Interval(boxes.lower[chosen], boxes.upper[chosen])


def _total(forms: TaylorForms, varying_part: Floats) -> Floats:
    """A bound of the polynomial, from one of its form's terms other than the constant."""
    return down(forms.base + down(down(forms.terms[0] + varying_part) - forms.errors.sum(axis=0)))
