"""PICOS models in, and their solutions back."""

from collections.abc import Iterator
from typing import Any

import cvxopt
import numpy as np
import picos
from picos.constraints import AbsoluteValueConstraint, AffineConstraint
from picos.expressions import AffineExpression, QuadraticExpression

from hpcqp.formats.model import ONLY_LINEAR, Model
from hpcqp.formats.sums import Sum
from hpcqp.model.problem import QP, relabelled
from hpcqp.model.result import ResultData
from hpcqp.model.validation import check_size, names
from hpcqp.support.errors import InputError

_KINDS = (picos.RealVariable, picos.BinaryVariable, picos.IntegerVariable)


def from_picos(problem: Any) -> QP:
    """A PICOS model with a quadratic objective, convex or not, and linear constraints.

    It is a BoxQP if there are only bounds, given with the variables or as constraints on single
    entries. Variables are ordered by name, and a matrix's entries column by column.
    """
    spans, model = _spans(problem), Model()
    names(listed := _names(spans), len(listed))
    for variable in spans:
        lower, upper = variable.bound_dicts
        for i, name in enumerate(_entry_names(variable)):
            entry = model.variable(name)
            entry.lower, entry.upper = lower.get(i, -np.inf), upper.get(i, np.inf)
            entry.is_binary = isinstance(variable, picos.BinaryVariable)
            entry.is_integer = isinstance(variable, picos.IntegerVariable)
    model.objective, model.sense = _objective(problem, spans), problem.objective.direction
    for constraint in problem.constraints.values():
        _add_rows(model, constraint, spans)
    return relabelled(model.problem(rows_give_bounds=True), name=problem.name or "problem")


def to_picos(result: ResultData, problem: Any) -> None:
    """Set the values of a PICOS model's variables to the solution of its `from_picos` form."""
    if not isinstance(result, ResultData):
        raise InputError(f"to_picos needs a Result first, not {type(result).__name__}")
    spans = _spans(problem)
    if result.variable_names != _names(spans):
        raise InputError("the result's variables are not those of this PICOS model")
    if result.x is None:
        raise InputError(f"the result has no point to set; its status is {result.status}")
    for variable, span in spans.items():
        variable.internal_value = cvxopt.matrix(result.x[span].tolist())


def _spans(problem: Any) -> dict[Any, slice]:
    """Where each PICOS variable lies in x."""
    if not isinstance(problem, picos.Problem):
        raise InputError(f"expected a picos.Problem, not {type(problem).__name__}")
    spans, n = {}, 0
    for name, variable in sorted(problem.variables.items()):
        if not isinstance(variable, _KINDS):
            raise InputError(
                f"variable {name} is a {type(variable).__name__}; hpcqp takes real and binary ones"
            )
        spans[variable] = slice(n, n + variable.dim)
        n += variable.dim
    check_size(n)
    return spans


def _names(spans: dict[Any, slice]) -> tuple[str, ...]:
    return tuple(name for variable in spans for name in _entry_names(variable))


def _entry_names(variable: Any) -> list[str]:
    rows, columns = variable.shape
    if variable.dim == 1:
        return [variable.name]
    if 1 in variable.shape:
        return [f"{variable.name}[{i}]" for i in range(variable.dim)]
    return [f"{variable.name}[{i},{j}]" for j in range(columns) for i in range(rows)]


def _objective(problem: Any, spans: dict[Any, slice]) -> Sum:
    if problem.objective.function is None:
        raise InputError("the PICOS model has no objective")
    function, objective = problem.objective.function.refined, Sum()
    if isinstance(function, QuadraticExpression):
        # PICOS's own Q covers only the entries that its stacked vector x selects.
        selected = np.array([index for (index,), _, _ in _rows(function.x, spans)])
        Q = cvxopt.sparse(function.Q)
        i, j = (np.array(list(places), int) for places in (Q.I, Q.J))
        objective.extend(list(Q.V), selected[i], selected[j])
        function = function.aff
    if not isinstance(function, AffineExpression):
        raise InputError(f"the objective {function.string} is not a real quadratic")
    ((indices, values, constant),) = _rows(function, spans)
    objective.extend(values, indices)
    objective.add(constant)
    return objective


def _add_rows(model: Model, constraint: Any, spans: dict[Any, slice]) -> None:
    if isinstance(constraint, AffineConstraint):
        pairs = [(constraint.smaller, constraint.greater)]
    elif isinstance(constraint, AbsoluteValueConstraint):
        pairs = [(sign * constraint.signedScalar, constraint.upperBound) for sign in (1, -1)]
    else:
        raise InputError(f"the constraint {constraint} is not linear; {ONLY_LINEAR}")
    is_equality = isinstance(constraint, AffineConstraint) and constraint.is_equality()
    for smaller, greater in pairs:
        # The sides stay apart, since PICOS would round their difference.
        for sides in zip(_rows(smaller, spans), _rows(-greater, spans), strict=True):
            row = model.row(str(constraint))
            row.low, row.high = 0 if is_equality else -np.inf, 0
            for indices, values, constant in sides:
                row.body.extend(values, indices)
                row.body.add(constant)
            if not np.isfinite(row.body.costs).all() or np.isnan(sum(row.body.constants)):
                raise row.error("has a coefficient that is not finite")


def _rows(affine: Any, spans: dict[Any, slice]) -> Iterator[tuple[list[int], list[float], float]]:
    return affine.sparse_rows({variable: span.start for variable, span in spans.items()})
