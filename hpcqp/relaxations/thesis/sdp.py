"""One SDP, as both solvers are given it."""

from dataclasses import dataclass
from typing import NamedTuple

from hpcqp.relaxations.thesis.aggregates import NO_AGGREGATES, Aggregates
from hpcqp.support.arrays import Flags, Floats


class Guess(NamedTuple):
    """A nearly optimal solution of an SDP whose only products are the squares."""

    diagonal: Floats  # as in a certificate, for the scaled cost
    aggregate_multipliers: Floats
    moments: Floats


@dataclass(frozen=True, eq=False)
class Sdp:
    """Minimise <C, X> with X semidefinite, X_00 = 1, and each product and aggregate nonnegative."""

    cost: Floats  # C, whose entries' sizes sum to 1
    pattern: Flags
    aggregates: Aggregates = NO_AGGREGATES
    guess: Guess | None = None
