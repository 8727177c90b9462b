"""A problem as parts that are solved separately, and whose bounds add up."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpcqp.model.corrections import Corrections
from hpcqp.model.graph import Graph
from hpcqp.model.problem import QP, corrections_of
from hpcqp.model.restriction import restricted
from hpcqp.search.frame import Frame
from hpcqp.support.arrays import Floats, Integers

Arrays = dict[str, NDArray[Any]]


class Spec(NamedTuple):
    """All that a rank needs to evaluate a part's nodes."""

    problem: QP | Graph
    frame: Frame | None = None
    gap: float | None = None  # absolute; without one, the options' gaps apply to the part


class Division(ABC):
    """The minimised objective is `constant` plus the parts', to within `error`."""

    count: int
    constant = error = Fraction(0)
    note = ""  # what was done to the problem, for the log

    def __init__(self, problem: QP, arrays: Arrays) -> None:
        self.problem, self.arrays = problem, arrays  # which are all that a checkpoint keeps

    @abstractmethod
    def part(self, k: int) -> QP | Graph: ...

    @abstractmethod
    def share(self, k: int) -> float:
        """Of the gap."""

    @abstractmethod
    def starts(self, x: Floats | None) -> "Starts": ...

    @abstractmethod
    def proof_arrays(self, specs: Mapping[int, Spec]) -> Arrays:
        """What a proof says before its trees, given the parts that have been started."""


class Starts(ABC):
    """A point of each part, from one of the problem."""

    # If a part may wait its turn: for each, the bound that needs no proof, and its point's value.
    ends: tuple[Floats, Floats] | None = None

    @abstractmethod
    def of(self, k: int) -> Floats | None: ...

    @abstractmethod
    def joined(self, found: Mapping[int, tuple[Spec, Floats]]) -> Floats:
        """A point of the problem, with better ones for the parts that have been started."""


class Components(Division):
    """No product and no row joins two parts. They keep the problem's own data."""

    def __init__(self, problem: QP, arrays: Arrays) -> None:
        super().__init__(problem, arrays)
        labels = arrays.get("parts", np.zeros(problem.n, np.int32))
        self.count = int(labels.max()) + 1
        self.members: list[Integers] = [np.flatnonzero(labels == k) for k in range(self.count)]
        if self.count > 1:
            extra = corrections_of(problem) or Corrections(None, problem.c, 0.0)
            constant = Fraction(problem.constant) + Fraction(extra.constant)
            self.constant = constant if problem.sense == "min" else -constant
            largest = max(map(len, self.members))
            self.note = f"{self.count} independent parts, the largest of {largest} variables"

    def part(self, k: int) -> QP:
        return self.problem if self.count == 1 else restricted(self.problem, self.members[k])

    def share(self, k: int) -> float:
        return 1 / self.count

    def starts(self, x: Floats | None) -> Starts:
        return _Slices(self.members, x)

    def root(self, specs: Mapping[int, Spec]) -> Floats:
        ends = np.array([self.problem.lower, self.problem.upper])
        for k, (_, frame, _) in specs.items():
            if frame is not None and frame.derivations:
                ends[:, self.members[k]] = frame.lower, frame.upper
        return ends

    def proof_arrays(self, specs: Mapping[int, Spec]) -> Arrays:
        is_derived = any(spec.frame and spec.frame.derivations for spec in specs.values())
        return self.arrays | ({"root": self.root(specs)} if is_derived else {})


class _Slices(Starts):
    def __init__(self, members: list[Integers], x: Floats | None) -> None:
        self._members, self._x = members, x

    def of(self, k: int) -> Floats | None:
        return None if self._x is None else self._x[self._members[k]]

    def joined(self, found: Mapping[int, tuple[Spec, Floats]]) -> Floats:
        x = np.zeros(sum(map(len, self._members)))
        for k, (_, own) in found.items():
            x[self._members[k]] = own
        return x
