"""What the search gives a relaxation, and what it gets back.

A node is scaled to w in [-1, 1]^k. With v = (1, w) its objective is constant + v'Cv, and "row"
means a position in v, so that row 0 is the constant and there are m = k + 1 rows.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from hpcqp.model.options import Options
from hpcqp.support.arrays import Flags, Floats, Integers

# What a node leaves to its children. Named arrays, so that a checkpoint can hold any kind. The
# search adds certified_diagonal, certified_cuts and certified_multipliers from the nearest
# certificate, so that it need not keep those twice.
WarmStart = dict[str, NDArray[Any]]


@dataclass(frozen=True, eq=False)
class Subproblem:
    """A node's objective, to be minimised, in the user's units."""

    matrix: Floats  # C, symmetric, with C[0, 0] = 0
    constant: float
    error: float  # bounds what rounding did to the data, beyond a few ulps of each entry
    concave: Flags  # for each row: some minimiser has v_i^2 = 1; true of row 0
    variables: Integers  # the problem's variable behind each of the rows 1..k
    sides: Floats  # for each variable of the problem: -1 or 1 if fixed at that end, else 0


@dataclass(frozen=True, eq=False)
class Certificate:
    """A valid lower bound on a subproblem, with the multipliers that prove it."""

    bound: float
    allowance: float  # how much of the bound was given up to rounding
    diagonal: Floats
    cuts: Integers  # as in a proof: signed rows counted from 1, padded with 0
    multipliers: Floats


@dataclass(frozen=True, eq=False)
class Relaxed:
    certificate: Certificate | None  # None after a failure: the node keeps its parent's bound
    scores: Floats  # for each of the k variables: the higher, the better to branch on
    warm: WarmStart | None = None
    complete: bool = True  # false if the monitor cut the work short


class Monitor(Protocol):
    """A relaxation's line to the search while it works on one node."""

    options: Options
    random: np.random.Generator

    @property
    def incumbent(self) -> float:
        """The best objective value known."""

    @property
    def cutoff(self) -> float:
        """A bound that reaches this closes the node. It may fall at any call below."""

    def offer(self, points: Floats) -> None:
        """Propose points, a row v = (1, w) each, as incumbents or as starts for local search."""

    def must_stop(self, seconds_needed: float = 0.0) -> bool:
        """Whether to wind up now, which takes `seconds_needed`.

        Call it every few milliseconds: on rank 0 this is when the other ranks are served.
        """


Relaxation = Callable[[Subproblem, WarmStart | None, Monitor], Relaxed]
