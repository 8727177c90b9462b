"""The problem as the search sees it: continuous, and to be minimised."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hpcqp.model.problem import BoxQP
from hpcqp.relaxations.certificate import ROUNDOFF, UNDERFLOW
from hpcqp.relaxations.interface import Subproblem
from hpcqp.search.box import Box
from hpcqp.search.double_double import interpolate, value_and_gradient
from hpcqp.support.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class Incumbent:
    value: float
    x: Floats


class Centre(NamedTuple):
    """The objective at the exact centre of a box."""

    value: float
    gradient: Floats


class Objective:
    """Converts the sense on the way in; `sign` times a value converts it back."""

    def __init__(self, problem: BoxQP) -> None:
        self.sign = 1.0 if problem.sense == "min" else -1.0
        self.lower, self.upper = problem.lower.copy(), problem.upper.copy()
        self.constant = self.sign * problem.constant
        self.Q = np.ascontiguousarray(self.sign * problem.Q)
        # x^2 = x for a binary variable. The two parts of c stay apart, so nothing is rounded.
        self.c = np.stack([self.sign * problem.c, self.Q.diagonal() * problem.binary / 2])
        np.fill_diagonal(self.Q, np.where(problem.binary, 0, self.Q.diagonal()))
        # Points have these at an end. With no square in the objective that is all, as for spins.
        self._two_valued = problem.binary | (not problem.Q.diagonal().any())
        self.concave = self.Q.diagonal() <= 0
        self.spans = self.upper - self.lower
        self.root = Box(np.zeros(problem.n), (self.spans > 0).astype(float))

        # What double-double arithmetic can lose in a gradient entry, and in a node's objective.
        reach = np.maximum(np.abs(self.lower), np.abs(self.upper))
        slopes = np.abs(self.Q) @ reach + np.abs(self.c).sum(axis=0)
        precision = 32 * ((problem.n + 4) * ROUNDOFF) ** 2
        self.gradient_error = precision * slopes + UNDERFLOW
        self.error = float(precision * (abs(self.constant) + 2 * slopes @ reach))

    def at_centre(self, box: Box) -> Centre:
        centre = interpolate(self.lower, self.upper, (box.low + box.high) / 2)
        return Centre(*value_and_gradient(self.Q, self.c, self.constant, centre))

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
        concave = np.concatenate([[True], self.concave[variables]])
        sides = (box.low == 1).astype(float) - (box.high == 0)
        return Subproblem(matrix, value, self.error, concave, variables, sides)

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
        """A feasible point at or near x, with its value."""
        x = np.clip(x, self.lower, self.upper) + 0.0
        for i in np.flatnonzero(self._two_valued & (x > self.lower) & (x < self.upper)):
            slope = self.Q[i] @ x + self.c[0, i] + self.c[1, i]  # linear in x_i
            x[i] = self.upper[i] if slope < 0 else self.lower[i]
        pair = np.stack([x, np.zeros(len(x))])
        return Incumbent(value_and_gradient(self.Q, self.c, self.constant, pair)[0], x)
