"""What an SDP solver hands back, and what follows from it."""

from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import lapack

from hpcqp.relaxations.certificate import certify
from hpcqp.relaxations.interface import Certificate, Subproblem
from hpcqp.relaxations.thesis.products import factor_values, rows_and_signs
from hpcqp.relaxations.thesis.sdp import Sdp
from hpcqp.support.arrays import Floats

_LOUDEST_NOISE = 1e-6


@dataclass(frozen=True, eq=False)
class Solution:
    """A last iterate, however inexact, for: maximise gamma with C - gamma E_00 >= sym(F'LF)."""

    gamma: float
    multipliers: Floats  # L, which has the shape of a pattern
    moments: Floats  # X, which stands for vv'
    error: float  # about how far gamma is from its optimum; the entries of |C| sum to 1
    aggregate_multipliers: Floats = field(default_factory=lambda: np.zeros(0))

    @property
    def point(self) -> Floats:
        """The v that the thesis reads from X."""
        return np.clip(self.moments[0], -1, 1)

    def certificate(self, sub: Subproblem, sdp: Sdp, scale: float) -> Certificate | None:
        """A valid bound on `sub`, whose matrix is `scale` times the one that was solved."""
        k = len(sub.variables)
        first, second = np.nonzero(self.multipliers > 0)
        weights = scale * self.multipliers[first, second]
        (i, a), (j, b) = rows_and_signs(first, k), rows_and_signs(second, k)
        square = i == j
        diagonal = np.zeros(k + 1)
        diagonal[i[square]] = -weights[square]
        cuts = np.stack([np.ones_like(i), a * (i + 1), b * (j + 1)], axis=1)
        cuts[i > j] = cuts[i > j][:, [0, 2, 1]]
        cuts, mu = cuts[~square], weights[~square]
        if sdp.aggregates:  # their SDP has no products but the squares
            cuts, mu = (
                sdp.aggregates.cuts,
                scale * sdp.aggregates.spread(self.aggregate_multipliers),
            )
        constants = (np.count_nonzero(cuts, axis=1) - 1) / 2  # each is a multiple of 1 = v_0^2
        diagonal[0] = scale * self.gamma + weights[square].sum() + mu @ constants
        return certify(sub, diagonal, cuts, mu)

    def roundings(self, random: np.random.Generator, count: int) -> Floats:
        """Vertices, a row each, from random hyperplanes through the vectors whose Gram is X."""
        m = len(self.moments)
        # A factorisation that breaks down still gives points, if poorer ones.
        vectors, _ = lapack.dpotrf(self.moments + 1e-6 * np.eye(m))
        signs = np.where(random.standard_normal((count, m)) @ vectors < 0, -1.0, 1.0)
        return signs * signs[:, :1]

    def sensitivities(self) -> Floats:
        """For each variable, what the bound's worse half gains from a bisection: (4.14).

        Halving takes 1 from one of the variable's two factors. That frees the factor's row and
        column of L, each entry weighted by the other factor of its product.
        """
        gains = (self.multipliers + self.multipliers.T) @ factor_values(self.point)
        scores = gains.reshape(2, -1).min(axis=0)
        # Scores that are the solver's noise could pick an idle variable over and over. With
        # none left, the search takes the longest edge.
        return np.where(scores > min(self.error, _LOUDEST_NOISE), scores, 0)
