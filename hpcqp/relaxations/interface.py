"""What the search gives a relaxation, and what it gets back.

A node is scaled to w in [-1, 1]^k. With v = (1, w) its objective is constant + v'Cv, and a "row" of
C, Y or V is a position in v, so that row 0 is the constant and there are m = k + 1 of them.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from hpcqp.model.options import Options
from hpcqp.model.proof_record import Combination, Rule
from hpcqp.relaxations.rows.space import AffineSpace
from hpcqp.support.arrays import Flags, Floats, Integers

# What a node leaves to its children. Named arrays, so that a checkpoint can hold any kind. The
# search adds certified_diagonal, certified_cuts and so on, the arrays of the nearest
# certificate, so that it need not keep those twice.
WarmStart = dict[str, NDArray[Any]]


@dataclass(frozen=True, eq=False)
class Rows:
    """A node's linear constraints, in the user's units, with their numbers in the problem."""

    equalities: Floats  # E, with Ev = 0; its rows are independent
    equality_numbers: Integers
    inequalities: Floats  # B, with Bv >= 0; those that hold on the whole node are left out
    inequality_numbers: Integers

    @cached_property
    def space(self) -> AffineSpace:
        return AffineSpace(self.equalities)


@dataclass(frozen=True, eq=False)
class Subproblem:
    """A node's objective, to be minimised, in the user's units."""

    matrix: Floats  # C, symmetric, with C[0, 0] = 0
    constant: float
    error: float  # bounds what rounding did to the data, beyond a few ulps of each entry
    concave: Flags  # for each row: some minimiser has v_i^2 = 1; true of row 0
    variables: Integers  # the problem's variable behind each of the rows 1..k
    sides: Floats  # for each variable of the problem: -1 or 1 if fixed at that end, else 0
    intervals: Floats | None = (
        None  # under rows: the k centres, and the half-widths, in any one scale
    )
    rows: Rows | None = None  # None on every node of a box problem, and on no other


@dataclass(frozen=True, eq=False)
class Certificate:
    """A valid lower bound on a subproblem, with the multipliers that prove it."""

    bound: float
    allowance: float  # how much of the bound was given up to rounding
    diagonal: Floats
    cuts: Integers  # as in a proof: signed rows counted from 1, padded with 0
    multipliers: Floats
    products: Integers = field(default_factory=lambda: np.zeros((0, 3), np.int32))  # as in a proof
    product_weights: Floats = field(default_factory=lambda: np.zeros(0))
    equalities: Integers = field(default_factory=lambda: np.zeros(0, np.int32))
    squares: Floats = field(default_factory=lambda: np.zeros((0, 0)))  # taken out first, exactly
    rule: Rule = Rule.LEAF  # or that of another kind of leaf, which needs no multipliers
    refutation: Combination | None = None  # for EMPTY
    arrays: dict[str, Integers] = field(default_factory=dict)  # other rules', named as in a proof

    @property
    def size(self) -> int:
        """In bytes, roughly."""
        held = (self.diagonal, self.cuts, self.multipliers, self.products, *self.arrays.values())
        return sum(array.nbytes for array in held)


@dataclass(frozen=True, eq=False)
class Exclusions:
    """Ends of variables where one set of multipliers proves a bound that reaches the cutoff."""

    shared: Certificate
    variables: Integers
    is_upper: Flags
    bounds: Floats


@dataclass(frozen=True, eq=False)
class Relaxed:
    certificate: Certificate | None  # None after a failure: the node keeps its parent's bound
    scores: Floats  # for each of the k variables: the higher, the better to branch on
    warm: WarmStart | None = None
    complete: bool = True  # false if the monitor cut the work short
    exclusions: Exclusions | None = None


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

    def local_optimum(self, v: Floats) -> Floats | None:
        """A feasible, stationary point near v, if one is found. It is offered too."""

    def must_stop(self, seconds_needed: float = 0.0) -> bool:
        """Whether to wind up now, which takes `seconds_needed`.

        Call it every few milliseconds: on rank 0 this is when the other ranks are served.
        """


Relaxation = Callable[[Subproblem, WarmStart | None, Monitor], Relaxed]
