"""A model with named variables and rows, put together from a file or another library's model."""

import math
from dataclasses import dataclass

import numpy as np

from hpcqp.formats import epigraph
from hpcqp.formats.rows import Row, matrix_of
from hpcqp.formats.spelling import error_at
from hpcqp.formats.sums import Sum
from hpcqp.model.problem import QP
from hpcqp.model.rows import MOST_ROWS
from hpcqp.model.validation import MOST_VARIABLES, binary_of_integer, check_size
from hpcqp.support import notices
from hpcqp.support.arrays import Floats

# LP files carry the objective's constant as a variable fixed at 1: Gurobi's name, and Pyomo's.
CONSTANT, PYOMO_CONSTANT = "Constant", "ONE_VAR_CONSTANT"
ONLY_LINEAR = "hpcqp takes linear constraints only"
_SPARE_VARIABLES = 2  # one may stand for the constant, and one for the objective


@dataclass(slots=True)
class Variable:
    index: int
    lower: float = 0
    upper: float = math.inf
    is_integer: bool = False
    is_binary: bool = False


class Model:
    def __init__(self) -> None:
        self.variables: dict[str, Variable] = {}
        self.objective, self.sense = Sum(), "min"
        self.rows: list[Row] = []

    def variable(self, name: str, line: int = 0) -> Variable:
        """The variable of this name, which is made if it is new."""
        if name not in self.variables:
            if len(self.variables) >= MOST_VARIABLES + _SPARE_VARIABLES:
                raise error_at(line, f"the variables are over the limit of {MOST_VARIABLES}")
            self.variables[name] = Variable(len(self.variables))
        return self.variables[name]

    def row(self, name: str, line: int = 0) -> Row:
        """A new row, still without terms or sides."""
        if len(self.rows) >= MOST_ROWS + 2 * MOST_VARIABLES:  # some may be bounds
            raise error_at(line, f"the rows are over the limit of {MOST_ROWS}")
        self.rows.append(Row(name, line))
        return self.rows[-1]

    def ensure_a_variable(self) -> None:
        """Other libraries solve a model that has none."""
        if not self.variables:
            self.variable("nothing").is_binary = True

    def fold_constants(self) -> None:
        """Take out the variables by which Gurobi and Pyomo write the number 1."""
        names, dummies = list(self.variables), [CONSTANT, PYOMO_CONSTANT]
        for row in [row for row in self.rows if row.name == f"c_e_{PYOMO_CONSTANT}"]:
            body = row.body
            if [*body.costs, row.low, row.high] == [1, 1, 1] and not body.weights:
                one = self.variables[name := names[body.variables[0]]]
                if one.lower <= 1 <= one.upper and not body.constants:
                    one.lower = one.upper = 1
                    self.rows = [other for other in self.rows if other is not row]
                    dummies.append(name)
        for name in dummies:
            dummy = self.variables.get(name)
            if dummy and dummy.lower == dummy.upper == 1 and len(self.variables) > 1:
                self._fold(name, dummy.index)

    def _fold(self, name: str, index: int) -> None:
        sums = [self.objective, *(row.body for row in self.rows)]
        if not any(part.multiplies(index) for part in sums if part.weights):
            for part in sums:
                if index in part.variables:
                    part.constants += part.take_out(index)
            self._remove(name)
            notices.note(f"the variable {name}, fixed at 1, is read as the constant term")

    def fold_epigraphs(self) -> None:
        """Move into the objective each quadratic row that only defines a part of it."""
        self.rows = [row for row in self.rows if (row.low, row.high) != (-math.inf, math.inf)]
        for row in [row for row in self.rows if any(row.body.weights)]:
            names, (lower, upper) = list(self.variables), self._box()
            for t in epigraph.lone_variables(row, self.rows, self.objective):
                variable = self.variables[names[t]]
                if not (variable.is_integer or variable.is_binary) and epigraph.substitute(
                    row, t, self.objective, self.sense, lower, upper
                ):
                    self.rows = [other for other in self.rows if other is not row]
                    self._remove(names[t])
                    notices.note(f"{names[t]} is replaced by the function that its row gives")
                    break
            else:
                raise row.error(
                    f"is quadratic; {ONLY_LINEAR}, and `f(x) <= t` where the objective is a free "
                    "variable t"
                )

    def problem(self, *, is_named: bool = True, rows_give_bounds: bool = False) -> QP:
        """Rows on single variables become bounds if there are no others, or `rows_give_bounds`."""
        check_size(n := len(self.variables))
        for row in self.rows:
            if any(row.body.weights):
                raise row.error(f"is quadratic; {ONLY_LINEAR}")
        names, variables = tuple(self.variables), self.variables.values()
        declared = np.array([variable.is_binary for variable in variables])
        integer = np.array([variable.is_integer for variable in variables]) & ~declared
        matrix, (lower, upper) = matrix_of(self.rows, n), self._box()
        given = np.array([(variable.lower, variable.upper) for variable in variables], float).T
        is_bound = matrix.tighten(lower, upper, integer | declared)
        if not (rows_give_bounds or is_bound.all()):
            is_bound[:] = False
            lower, upper = np.where(integer, [lower, upper], given)
        lower, upper = np.where(lower > upper, given, [lower, upper])  # for the message
        return self.objective.problem(
            n,
            lower=lower,
            upper=upper,
            sense=self.sense,
            binary=declared | binary_of_integer(integer, lower, upper, names),
            variable_names=names if is_named else None,
            **matrix.arguments(~is_bound, n),
        )

    def _box(self) -> tuple[Floats, Floats]:
        ends = [
            (max(v.lower, 0), min(v.upper, 1)) if v.is_binary else (v.lower, v.upper)
            for v in self.variables.values()
        ]
        lower, upper = np.array(ends, float).T
        return lower, upper

    def _remove(self, name: str) -> None:
        """Any terms that it still has are zero, so they may fall on another variable."""
        gone, places = self.variables.pop(name).index, np.arange(len(self.variables) + 1)
        places[max(gone, 1) :] -= 1
        for variable in self.variables.values():
            variable.index = int(places[variable.index])
        for part in (self.objective, *(row.body for row in self.rows)):
            part.renumber(places)
