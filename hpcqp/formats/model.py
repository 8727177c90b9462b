"""A model with named variables, put together term by term from an LP or MPS file."""

import math
import re
from array import array
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hpcqp.formats.spelling import error_at
from hpcqp.model.problem import BoxQP
from hpcqp.model.validation import MOST_VARIABLES, binary_of_integer, check_size
from hpcqp.support import notices
from hpcqp.support.arrays import Floats
from hpcqp.support.errors import InputError

INFINITE_BOUND = 1e20  # as CPLEX, Gurobi, HiGHS and SCIP read it
ONLY_BOUNDS = "hpcqp takes no constraints but bounds on single variables"
# LP files carry the objective's constant as a variable fixed at 1: Gurobi's name, and Pyomo's.
CONSTANT, PYOMO_CONSTANT = "Constant", "ONE_VAR_CONSTANT"
_LONGEST_NAME = 255


@dataclass
class Variable:
    index: int
    cost: float = 0
    lower: float = 0
    upper: float = math.inf
    is_integer: bool = False
    is_binary: bool = False


class Model:
    def __init__(self) -> None:
        self.variables: dict[str, Variable] = {}
        self.sense = "min"
        self.constant = 0.0
        self._rows, self._columns, self._values = array("h"), array("h"), array("d")

    def variable(self, name: str, line: int) -> Variable:
        """The variable of this name, which is made if it is new."""
        if name not in self.variables:
            if len(self.variables) > MOST_VARIABLES:  # one more may be the constant
                raise error_at(line, f"the variables are over the limit of {MOST_VARIABLES}")
            self.variables[name] = Variable(len(self.variables))
        return self.variables[name]

    def add_product(self, first: Variable, second: Variable, coefficient: float) -> None:
        """Add coefficient * first * second to the objective."""
        self._rows.append(first.index)
        self._columns.append(second.index)
        self._values.append(coefficient)

    @property
    def product_count(self) -> int:
        return len(self._values)

    def scale_products(self, start: int, factor: float) -> None:
        """Multiply the products added since `product_count` was `start`."""
        np.asarray(self._values)[start:] *= factor

    def products(self) -> Floats:
        """The coefficients, each where its variables were listed."""
        matrix = np.zeros((len(self.variables),) * 2)
        np.add.at(matrix, (np.asarray(self._rows), np.asarray(self._columns)), self._values)
        return matrix

    def problem(self) -> BoxQP:
        check_size(min(len(self.variables), 1))
        Q = self.products()
        Q += Q.T
        kept, constant = dict(self.variables), self.constant
        for name in (CONSTANT, PYOMO_CONSTANT):
            one = kept.get(name)
            if one and one.lower == one.upper == 1 and not Q[one.index].any() and len(kept) > 1:
                constant += kept.pop(name).cost
                notices.note(f"the variable {name}, fixed at 1, is read as the constant term")
        indices = [variable.index for variable in kept.values()]
        lower, upper = np.array([(v.lower, v.upper) for v in kept.values()], dtype=float).T
        for bounds in (lower, upper):
            bounds[np.abs(bounds) >= INFINITE_BOUND] *= np.inf
        declared = np.array([v.is_binary for v in kept.values()])
        integer = np.array([v.is_integer for v in kept.values()]) & ~declared
        return BoxQP(
            Q if len(indices) == len(Q) else Q[np.ix_(indices, indices)],
            [variable.cost for variable in kept.values()],
            lower,
            upper,
            constant,
            self.sense,
            binary=declared | binary_of_integer(integer, lower, upper, tuple(kept)),
            variable_names=tuple(kept),
        )


def names_to_write(problem: BoxQP, fits: Callable[[str], object]) -> tuple[str, ...]:
    """The problem's own names if other solvers will read them all, or else x1, x2, ..."""
    if max(problem.upper.max(), -problem.lower.min()) >= INFINITE_BOUND:
        raise InputError(f"in this format a bound of {INFINITE_BOUND:g} or more means none")
    numbered = tuple(f"x{i + 1}" for i in range(problem.n))
    for name in problem.variable_names or ():
        plain = re.fullmatch(r"[!-~]+", name) and len(name) <= _LONGEST_NAME
        if not plain or not fits(name) or name in (CONSTANT, PYOMO_CONSTANT):
            notices.warn(f"the name {name!r} does not fit this format; x1, x2, ... are written")
            return numbered
    return problem.variable_names or numbered
