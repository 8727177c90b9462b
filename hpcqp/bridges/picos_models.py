"""PICOS models in, and their solutions back."""

from collections.abc import Iterator
from typing import Any

import cvxopt
import numpy as np
import picos
from picos.constraints import AbsoluteValueConstraint, AffineConstraint
from picos.expressions import AffineExpression, QuadraticExpression

from hpcqp.model.problem import BoxQP
from hpcqp.model.result import ResultData
from hpcqp.model.validation import binary_of_integer, check_size
from hpcqp.support.arrays import Floats
from hpcqp.support.errors import InputError

_KINDS = (picos.RealVariable, picos.BinaryVariable, picos.IntegerVariable)


def from_picos(problem: Any) -> BoxQP:
    """A PICOS model with a quadratic objective, convex or not, and only bounds, as a BoxQP.

    Bounds may be given with the variables, or as constraints on single entries. Variables
    are ordered by name, and a matrix's entries column by column.
    """
    spans = _spans(problem)
    names = _names(spans)
    Q, c, constant = _objective(problem, spans, len(names))
    lower, upper = _bounds(problem, spans, len(names))

    def of_kind(kind: type) -> Any:
        return np.concatenate([np.full(x.dim, isinstance(x, kind)) for x in spans])

    binary = of_kind(picos.BinaryVariable)
    binary |= binary_of_integer(of_kind(picos.IntegerVariable), lower, upper, names)
    sense, name = problem.objective.direction, problem.name or "problem"
    return BoxQP(
        Q, c, lower, upper, constant, sense, binary=binary, variable_names=names, name=name
    )


def to_picos(result: ResultData, problem: Any) -> None:
    """Set the values of a PICOS model's variables to the solution of its `from_picos` form."""
    if not isinstance(result, ResultData):
        raise InputError(f"to_picos needs a Result first, not {type(result).__name__}")
    spans = _spans(problem)
    if result.variable_names != _names(spans):
        raise InputError("the result's variables are not those of this PICOS model")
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


def _objective(problem: Any, spans: dict[Any, slice], n: int) -> tuple[Floats, Floats, float]:
    if problem.objective.function is None:
        raise InputError("the PICOS model has no objective")
    function = problem.objective.function.refined
    Q, c = np.zeros((n, n)), np.zeros(n)
    if isinstance(function, QuadraticExpression):
        # PICOS's own Q covers only the entries that its stacked vector x selects.
        selected = [index for (index,), _, _ in _rows(function.x, spans)]
        Q[np.ix_(selected, selected)] = np.array(cvxopt.matrix(function.Q))
        function = function.aff
    if not isinstance(function, AffineExpression):
        raise InputError(f"the objective {function.string} is not a real quadratic")
    ((indices, values, constant),) = _rows(function, spans)
    c[indices] = values
    return Q + Q.T, c, constant


def _bounds(problem: Any, spans: dict[Any, slice], n: int) -> tuple[Floats, Floats]:
    lower, upper = np.full(n, -np.inf), np.full(n, np.inf)
    for variable, span in spans.items():
        for side, given in zip((lower, upper), variable.bound_dicts, strict=True):
            side[span][list(given)] = list(given.values())
    for constraint in problem.constraints.values():
        for expression in _nonpositive_expressions(constraint):
            for indices, values, constant in _rows(expression, spans):
                terms = [(i, value) for i, value in zip(indices, values, strict=True) if value]
                if len(terms) > 1:
                    raise _not_a_bound(constraint)
                if not terms and not constant <= 0:
                    raise InputError(f"the constraint {constraint} can never hold")
                for i, value in terms:
                    side, tighter = (upper, np.minimum) if value > 0 else (lower, np.maximum)
                    side[i] = tighter(side[i], -constant / value)
    return lower, upper


def _nonpositive_expressions(constraint: Any) -> list[Any]:
    if isinstance(constraint, AffineConstraint):
        return [constraint.le0, -constraint.le0] if constraint.is_equality() else [constraint.le0]
    if isinstance(constraint, AbsoluteValueConstraint):
        inside, limit = constraint.signedScalar, constraint.upperBound
        return [inside - limit, -inside - limit]
    raise _not_a_bound(constraint)


def _rows(affine: Any, spans: dict[Any, slice]) -> Iterator[tuple[list[int], list[float], float]]:
    return affine.sparse_rows({variable: span.start for variable, span in spans.items()})


def _not_a_bound(constraint: Any) -> InputError:
    return InputError(f"the constraint {constraint} is not a bound on single variables")
