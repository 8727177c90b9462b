"""What an SDP solver hands back, and what follows from it."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
from scipy.linalg import lapack

from hpcqp.relaxations.certificate import certify, certify_point
from hpcqp.relaxations.interface import Certificate, Subproblem
from hpcqp.relaxations.thesis.products import factor_values, rows_and_signs
from hpcqp.relaxations.thesis.sdp import Sdp, row_lengths
from hpcqp.support.arrays import Floats, Integers

_LOUDEST_NOISE = 1e-6


@dataclass(frozen=True, eq=False)
class Solution:
    """A last iterate, however inexact, for: maximise gamma with C - gamma E_00 >= sym(F'LF)."""

    gamma: float
    multipliers: Floats  # L, which has the shape of a pattern
    moments: Floats  # X, which stands for vv'
    error: float  # about how far gamma is from its optimum; the entries of |C| sum to 1
    aggregate_multipliers: Floats = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def of(cls, sdp: Sdp, gamma: float, L: Floats, thetas: Floats, Z: Floats, gap: float) -> Self:
        """From a solver's answer. Less its penalty, the multiplier of a square may be negative."""
        k, X = len(sdp.penalties), Z if sdp.lift is None else sdp.lift @ Z @ sdp.lift.T
        L[np.arange(k), np.arange(k, 2 * k)] -= sdp.penalties
        # The two objectives differ by more than the gap once an iterate has lost its feasibility.
        return cls(gamma, L, X, max(abs(np.vdot(sdp.cost, X) - gamma), gap), thetas)

    @property
    def point(self) -> Floats:
        """The v that the thesis reads from X."""
        return np.clip(self.moments[0], -1, 1)

    def certificate(
        self, sub: Subproblem, sdp: Sdp, at: Floats | None = None
    ) -> Certificate | None:
        """A valid bound on `sub`. Given a point, only the multipliers that fit it are kept."""
        k, (cuts, mu) = len(sub.variables), self._cuts(sdp)
        squares = sdp.scale * self.multipliers.diagonal(k)[:k]
        constants = (np.count_nonzero(cuts, axis=1) - 1) / 2  # each is a multiple of 1 = v_0^2
        diagonal = np.append(sdp.scale * self.gamma + squares.sum() + mu @ constants, -squares)
        if sub.rows is None:
            return (
                certify(sub, diagonal, cuts, mu) if at is None else certify_point(sub, at, cuts, mu)
            )

        from hpcqp.relaxations.rows.certificate import certify_stationary_point, certify_with_rows

        parts = diagonal, cuts, mu, self._weights(sub, sdp)
        if at is None:
            return certify_with_rows(sub, *parts)
        return certify_stationary_point(sub, at, *parts)

    def roundings(self, random: np.random.Generator, count: int) -> Floats:
        """Vertices, a row each, from random hyperplanes through the vectors whose Gram is X."""
        m = len(self.moments)
        # A factorisation that breaks down still gives points, if poorer ones.
        vectors, _ = lapack.dpotrf(self.moments + 1e-6 * np.eye(m))
        signs = np.where(random.standard_normal((count, m)) @ vectors < 0, -1.0, 1.0)
        return signs * signs[:, :1]

    def sensitivities(self, further: Floats | None = None) -> Floats:
        """For each variable, what the bound's worse half gains from a bisection: (4.14).

        Halving takes 1 from one of the variable's two factors. That frees the factor's row and
        column of L, each entry weighted by the other factor of its product.
        """
        L, k = np.abs(self.multipliers), len(self.moments) - 1
        gains = (L + L.T)[: 2 * k] @ factor_values(self.point, further)
        scores = gains.reshape(2, -1).min(axis=0)
        # Scores that are the solver's noise could pick an idle variable over and over. With
        # none left, the search takes the longest edge.
        return np.where(scores > min(self.error, _LOUDEST_NOISE), scores, 0)

    def _cuts(self, sdp: Sdp) -> tuple[Integers, Floats]:
        """The product of two variables' factors is a triangle cut on them and the constant."""
        if sdp.aggregates:  # their SDP has no such products
            thetas = sdp.scale * self.aggregate_multipliers
            return sdp.aggregates.cuts, sdp.aggregates.spread(thetas)
        k = len(sdp.penalties)
        first, second = np.nonzero(self.multipliers[: 2 * k, : 2 * k] > 0)
        (i, a), (j, b) = rows_and_signs(first, k), rows_and_signs(second, k)
        cuts = np.stack([np.ones_like(i), a * (i + 1), b * (j + 1)], axis=1)
        cuts[i > j] = cuts[i > j][:, [0, 2, 1]]
        return cuts[i != j], sdp.scale * self.multipliers[first, second][i != j]

    def _weights(self, sub: Subproblem, sdp: Sdp) -> Floats | None:
        """Those of the products with inequalities, as `certify_with_rows` takes them."""
        if sdp.further is None:
            return None
        one, lengths = 2 * len(sub.variables), row_lengths(sub)
        L = self.multipliers[:, one + 1 :] / lengths
        weights = np.vstack([L[one], L[:one], L[one + 1 :] / lengths[:, None]]).T
        if (shares := sdp.aggregates.product_shares) is not None:
            weights = weights + self.aggregate_multipliers[-1] * shares
        return sdp.scale * np.maximum(weights, 0)
