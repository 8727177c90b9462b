"""The LP format of CPLEX and Gurobi, as far as it states a QP with linear constraints."""

import math

import numpy as np

from hpcqp.formats.lp_runs import Runs
from hpcqp.formats.lp_tokens import Tokens
from hpcqp.formats.model import ONLY_LINEAR, Model, Variable
from hpcqp.formats.source import Source
from hpcqp.formats.spelling import INFINITY, error_at, quoted
from hpcqp.formats.sums import Sum
from hpcqp.model.problem import QP

_MIRRORED = {"<=": ">=", ">=": "<=", "=": "="}
_BETWEEN_SECTIONS = ("section", "nothing")
_AFTER_TERMS = (*_BETWEEN_SECTIONS, *_MIRRORED)


def read(source: Source) -> QP:
    tokens, model = Tokens(source), Model()
    if tokens.kind != "section" or tokens.text not in ("min", "max"):
        raise error_at(tokens.line or 1, "an LP file must start with Minimize or Maximize")
    model.sense, runs = tokens.take(), Runs(tokens, model)
    tokens.label()
    _terms(tokens, model, runs, model.objective)
    while (section := tokens.expect("section", "+, -, a section or End")) != "end":
        if section in ("min", "max"):
            raise error_at(tokens.line, "a second objective")
        while tokens.kind not in _BETWEEN_SECTIONS:
            if section != "constraints":
                if not runs.read_statements(section):
                    _STATEMENTS[section](tokens, model)
            elif not runs.read_rows():
                _constraint(tokens, model, runs)
    if tokens.kind != "nothing":
        raise tokens.unexpected("nothing after End")
    if tokens.line_of_fortran_exponent and {"d", "D"} & model.variables.keys():
        cause = "a d after a number is ambiguous: an exponent or the variable; write e, or a space"
        raise error_at(tokens.line_of_fortran_exponent, cause)
    model.fold_constants()
    model.fold_epigraphs()
    return model.problem()


def _terms(tokens: Tokens, model: Model, runs: Runs, function: Sum) -> None:
    is_first = True
    while tokens.kind not in _AFTER_TERMS:
        if tokens.kind in ("+", "-"):
            runs.read(function, are_products=False)
        elif not is_first:
            hint = " (products go inside [ ] / 2)" * (tokens.kind in ("*", "^"))
            raise tokens.unexpected(f"+ or -{hint}")
        is_first = False
        factor: float = tokens.sign()
        if tokens.skip("["):
            runs.end_expression()
            _products(tokens, model, runs, function, factor)
            continue
        if tokens.kind == "number":
            factor *= tokens.number()
            if tokens.kind != "name":
                function.add_exactly(factor)
                continue
        function.add_exactly(factor, _variable(tokens, model).index)
    runs.end_expression()


def _products(tokens: Tokens, model: Model, runs: Runs, function: Sum, sign: float) -> None:
    start = len(function.weights)
    while not tokens.skip("]"):
        if tokens.kind in ("+", "-"):
            runs.read(function, are_products=True)
        elif len(function.weights) > start:
            raise tokens.unexpected("+, - or ]")
        factor = tokens.sign() * (tokens.number() if tokens.kind == "number" else 1)
        first = second = _variable(tokens, model)
        if tokens.skip("^"):
            _two(tokens, "the power 2")
        else:
            tokens.expect("*", "* or ^ inside [ ]")
            second = _variable(tokens, model)
        function.add_exactly(factor, first.index, second.index)
    if tokens.skip("/"):  # without it the terms count in full, as Gurobi reads them
        _two(tokens, "2 after ] /")
        sign /= 2
    np.asarray(function.weights)[start:] *= sign


def _two(tokens: Tokens, description: str) -> None:
    if tokens.text not in ("2", "2.0"):
        raise tokens.unexpected(description)
    tokens.take()


def _variable(tokens: Tokens, model: Model) -> Variable:
    line, name = tokens.line, tokens.expect("name", "a variable")
    if name not in model.variables and (name.lower() == "nan" or INFINITY.fullmatch(name)):
        raise error_at(line, f"{quoted(name)} is not a finite number")
    return model.variable(name, line)


def _constraint(tokens: Tokens, model: Model, runs: Runs) -> None:
    """`terms <= number` or `number <= terms <= number`, with any relations."""
    line, starts_line = tokens.line, tokens.starts_line
    row = model.row(tokens.label(), line)
    if not (starts_line or row.name or len(model.rows) == 1):  # as the y of `x <= 2 y` would
        raise tokens.unexpected("a new line after a constraint, whose right side is one number")
    if tokens.leading_side():
        side, relation = _bound_value(tokens), _relation(tokens)
        if relation == "=":
            raise row.error("has its number before =; write it on the right")
        row.set_side(_MIRRORED[relation], side)
        _terms(tokens, model, runs, row.body)
        tokens.expect(relation, f"a second {relation}")
    else:
        _terms(tokens, model, runs, row.body)
        relation = _relation(tokens)
    row.set_side(relation, _bound_value(tokens))
    if tokens.kind == "->":
        raise row.error(f"is an indicator constraint; {ONLY_LINEAR}")


def _general_constraint(tokens: Tokens, model: Model) -> None:
    line = tokens.line
    raise model.row(tokens.label(), line).error(f"is a general constraint; {ONLY_LINEAR}")


def _bound(tokens: Tokens, model: Model) -> None:
    """One of `x free`, `x <= u`, `l <= x` and `l <= x <= u`, with any relations."""
    if tokens.kind == "name" and not INFINITY.fullmatch(tokens.text):
        variable = _variable(tokens, model)
        if tokens.text.lower() == "free":
            tokens.take()
            variable.lower, variable.upper = -math.inf, math.inf
        else:
            _set_bound(variable, _relation(tokens), _bound_value(tokens))
        return
    value, relation = _bound_value(tokens), _relation(tokens)
    variable = _variable(tokens, model)
    _set_bound(variable, _MIRRORED[relation], value)
    if tokens.kind in _MIRRORED:
        tokens.expect(relation, f"a second {relation}")
        _set_bound(variable, relation, _bound_value(tokens))


def _relation(tokens: Tokens) -> str:
    relation = tokens.kind
    if relation not in _MIRRORED:
        raise tokens.unexpected("<=, >= or =")
    tokens.take()
    return relation


def _bound_value(tokens: Tokens) -> float:
    sign = tokens.sign()
    if tokens.kind not in ("number", "name"):
        raise tokens.unexpected("a number")
    return sign * tokens.number(is_limit=True)


def _set_bound(variable: Variable, relation: str, value: float) -> None:
    if relation != "<=":
        variable.lower = value
    if relation != ">=":
        variable.upper = value


def _binary(tokens: Tokens, model: Model) -> None:
    _variable(tokens, model).is_binary = True


def _integer(tokens: Tokens, model: Model) -> None:
    _variable(tokens, model).is_integer = True


def _unsupported(tokens: Tokens, model: Model) -> None:
    cause = "a semi-continuous variable, special ordered set, piecewise term or scenario"
    raise error_at(tokens.line, f"{cause} ({quoted(tokens.text)}), which hpcqp does not take")


_STATEMENTS = {
    "general": _general_constraint,
    "bounds": _bound,
    "binary": _binary,
    "integer": _integer,
    "unsupported": _unsupported,
}
