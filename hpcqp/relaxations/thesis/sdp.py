"""One SDP, as both solvers are given it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hpcqp.relaxations.interface import Subproblem
from hpcqp.relaxations.thesis.aggregates import NO_AGGREGATES, Aggregates
from hpcqp.relaxations.thesis.products import pattern_of
from hpcqp.support.arrays import Flags, Floats

_PENALTY = 1.0  # on 1 - X_ii; a multiplier is seldom more than the sum of one row of |C|


class Guess(NamedTuple):
    """A nearly optimal solution of an SDP whose only products are the squares."""

    diagonal: Floats  # as in a certificate, for the scaled cost
    aggregate_multipliers: Floats
    moments: Floats


@dataclass(frozen=True, eq=False)
class Sdp:
    """Minimise <C, X> with X semidefinite, X_00 = 1, and each product and aggregate nonnegative.

    Under equalities X = TZT', and the solvers work on Z.
    """

    cost: Floats  # C: the node's matrix over `scale`, and the penalties
    scale: float
    pattern: Flags
    penalties: Floats  # for each variable, the multiple of 1 - w_i^2 in C
    further: Floats | None = None  # the factors after those of the box
    lift: Floats | None = None  # T
    aggregates: Aggregates = NO_AGGREGATES
    guess: Guess | None = None

    @property
    def size(self) -> int:
        """The number of rows of Z."""
        return len(self.cost) if self.lift is None else self.lift.shape[1]

    def reduced(self, matrices: Floats) -> Floats:
        return matrices if self.lift is None else self.lift.T @ matrices @ self.lift

    def reduced_aggregates(self) -> Floats:
        m = len(self.cost)
        return self.reduced(self.aggregates.matrices.reshape(-1, m, m))


def sdp_of(sub: Subproblem, relaxation: str) -> Sdp:
    k, scale = len(sub.variables), float(np.abs(sub.matrix).sum()) or 1.0
    cost, rows = sub.matrix / scale, sub.rows
    if rows is None:
        return Sdp(cost, scale, pattern_of(relaxation, k), np.zeros(k))

    # Rows can hold a two-valued variable inside its interval, so it needs X_ii = 1. As equations
    # these may be dependent or have no solution; as X_ii <= 1 with a penalty they never are.
    penalties = _PENALTY * sub.concave[1:]
    cost += np.diag(np.append(penalties.sum(), -penalties))
    B = rows.inequalities / row_lengths(sub)[:, None]
    further = np.vstack([np.eye(1, k + 1), B]) if len(B) else None
    lift = rows.space.lift if len(rows.equalities) else None
    return Sdp(cost, scale, pattern_of(relaxation, k, len(B)), penalties, further, lift)


def row_lengths(sub: Subproblem) -> Floats:
    """Divided by these, the inequalities range over an interval of 2, as the box's factors do."""
    assert sub.rows is not None
    lengths = np.abs(sub.rows.inequalities[:, 1:]).sum(axis=1)
    return np.where(lengths > 0, lengths, 1.0)
