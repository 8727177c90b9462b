"""The problem as the search sees it: to be minimised, and linear in each binary variable."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hpcqp.model.corrections import two_sum
from hpcqp.model.problem import QP, dense_corrections_of
from hpcqp.relaxations.certificate import ROUNDOFF, UNDERFLOW
from hpcqp.relaxations.interface import Subproblem
from hpcqp.search.box import Box
from hpcqp.search.domain import Domain
from hpcqp.search.double_double import interpolate, value_and_gradient
from hpcqp.search.exact import ExactObjective
from hpcqp.search.frame import Frame, frame_of
from hpcqp.support.arrays import Floats, Integers

_HARMLESS_ERROR = 1e-11
MOST_EXACT_VARIABLES = 500


@dataclass(frozen=True, eq=False)
class Incumbent:
    value: float
    x: Floats


class Centre(NamedTuple):
    """The objective at the exact centre of a box."""

    value: float
    gradient: Floats


class Objective:
    """Converts the sense on the way in; `in_users_terms` converts a value back."""

    def __init__(self, problem: QP, frame: Frame | None = None) -> None:
        self.frame = frame = frame or frame_of(problem)
        self.sign = sign = 1.0 if problem.sense == "min" else -1.0
        self.lower, self.upper = frame.lower.copy(), frame.upper.copy()
        self.spans = self.upper - self.lower
        self.root = Box(np.zeros(problem.n), (self.spans > 0).astype(float))

        # Each coefficient is a head, and a far smaller tail if the user's is no double.
        extra = dense_corrections_of(problem)
        layers = (problem.Q,) if extra.Q is None else two_sum(problem.Q, extra.Q)
        self.Q_layers = [np.ascontiguousarray(sign * layer) for layer in layers]
        self.Q, (head, tail) = self.Q_layers[0], two_sum(sign * problem.c, sign * extra.c)
        # x^2 = x for a binary variable. The parts of c stay apart, so nothing is rounded.
        squares = [layer.diagonal() * problem.binary / 2 for layer in self.Q_layers]
        self.c = np.stack([head, squares[0], *[tail] * bool(extra), *squares[1:]])
        for layer in self.Q_layers:
            np.fill_diagonal(layer, np.where(problem.binary, 0, layer.diagonal()))
        parts = sign * problem.constant, sign * extra.constant, -frame.offset
        self.constant = sum(map(Fraction, parts), Fraction(0))
        self._constant_head = float(self.constant)
        self._constant_tail = float(self.constant - Fraction(self._constant_head))

        self.domain = Domain(problem, frame, concave=self.Q.diagonal() <= 0)
        self.two_valued = self.domain.two_valued
        # Points have these at an end. With no square in the objective that is all, as for spins.
        self._rounded = (problem.binary | (not problem.Q.diagonal().any())) & self.domain.free

        # What the arithmetic can lose in a gradient entry, and in a node's objective.
        reach = np.maximum(np.abs(self.lower), np.abs(self.upper))
        slopes = np.abs(self.Q) @ reach + np.abs(self.c).sum(axis=0)
        precision = 32 * ((problem.n + 4) * ROUNDOFF) ** 2
        self.gradient_error = precision * slopes + UNDERFLOW
        self.error = float(precision * (abs(self._constant_head) + 2 * slopes @ reach))
        self._is_exact = self.error > _HARMLESS_ERROR and problem.n <= MOST_EXACT_VARIABLES
        if self._is_exact:
            self.gradient_error, self.error = np.full(problem.n, UNDERFLOW), 0.0
        self.uncertainty = 1.02 * extra.leftover * (1 + reach.sum()) ** 2  # beyond the tails

    @cached_property
    def exact(self) -> ExactObjective:
        bounds = np.stack([self.lower, self.upper])
        return ExactObjective(self.Q_layers, self.c, self.constant, bounds)

    def in_users_terms(self, value: float) -> float:
        return self.sign * (value + self.frame.offset) + 0.0

    def centre_of(self, box: Box) -> Floats:
        """As heads and tails."""
        return interpolate(self.lower, self.upper, (box.low + box.high) / 2)

    def at_centre(self, box: Box) -> Centre:
        if self._is_exact:
            return Centre(*self.exact.at_fractions((box.low + box.high) / 2))
        return self._at(self.centre_of(box))

    def half_widths(self, box: Box) -> Floats:
        return self.spans * box.widths / 2

    def restricted(self, box: Box, centre: Centre | None = None) -> Subproblem:
        """The objective on a box, formed from the original data so that no error piles up."""
        variables = np.flatnonzero(box.widths)
        value, gradient = centre or self.at_centre(box)
        half = self.half_widths(box)[variables]
        matrix = np.zeros((len(variables) + 1,) * 2)
        matrix[0, 1:] = matrix[1:, 0] = gradient[variables] * half / 2
        matrix[1:, 1:] = self.Q[variables][:, variables] * (half[:, None] * half) / 2
        two_valued = np.concatenate([[True], self.two_valued[variables]])
        sides = (box.low == 1).astype(float) - (box.high == 0)
        return Subproblem(matrix, value, self.error, two_valued, variables, sides)

    def point(self, box: Box, variables: Integers, w: Floats) -> Floats:
        """The x that a node's coordinates w stand for."""
        low, centre, high = (
            interpolate(self.lower, self.upper, fractions)[0]
            for fractions in (box.low, (box.low + box.high) / 2, box.high)
        )
        offsets = np.zeros(len(low))
        offsets[variables] = w
        inside = centre + offsets * self.half_widths(box)
        return np.where(offsets == -1, low, np.where(offsets == 1, high, inside))

    def incumbent(self, x: Floats) -> Incumbent:
        """A point of the box at or near x, with its value. No variable that is in a row moves."""
        x = np.clip(x, self.lower, self.upper) + 0.0
        for i in np.flatnonzero(self._rounded & (x > self.lower) & (x < self.upper)):
            slope = self.Q[i] @ x + self.c[0, i] + self.c[1, i]  # linear in x_i
            x[i] = self.upper[i] if slope < 0 else self.lower[i]
        if self._is_exact:
            return Incumbent(float(self.exact.value(x)), x)
        return Incumbent(self._at(np.stack([x, np.zeros(len(x))])).value, x)

    def _at(self, x: Floats) -> Centre:
        value, gradient = value_and_gradient(self.Q, self.c[:2], self._constant_head, x)
        if len(self.c) > 2:  # the tails are so small that plain doubles serve for them
            linear = self.c[2:].sum(axis=0)
            curved = sum(layer @ x[0] for layer in self.Q_layers[1:])
            value, gradient = value + x[0] @ (curved / 2 + linear), gradient + (curved + linear)
        return Centre(float(value + self._constant_tail), gradient)
