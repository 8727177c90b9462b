"""The LP format of CPLEX and Gurobi, as far as it states a box-constrained QP."""

import math

from hpcqp.formats.lp_tokens import Tokens
from hpcqp.formats.model import ONLY_BOUNDS, PYOMO_CONSTANT, Model, Variable
from hpcqp.formats.source import Source
from hpcqp.formats.spelling import INFINITY, error_at, quoted
from hpcqp.model.problem import BoxQP

_MIRRORED = {"<=": ">=", ">=": "<=", "=": "="}
_BETWEEN_SECTIONS = ("section", "nothing")


def read(source: Source) -> BoxQP:
    tokens, model = Tokens(source), Model()
    if tokens.kind != "section" or tokens.text not in ("min", "max"):
        raise error_at(tokens.line or 1, "an LP file must start with Minimize or Maximize")
    model.sense = tokens.take()
    _objective(tokens, model)
    while (section := tokens.expect("section", "a section or End")) != "end":
        if section in ("min", "max"):
            raise error_at(tokens.line, "a second objective")
        while tokens.kind not in _BETWEEN_SECTIONS:
            _STATEMENTS[section](tokens, model)
    if tokens.kind != "nothing":
        raise tokens.unexpected("nothing after End")
    if tokens.line_of_fortran_exponent and {"d", "D"} & model.variables.keys():
        cause = "a d after a number is ambiguous: an exponent or the variable; write e, or a space"
        raise error_at(tokens.line_of_fortran_exponent, cause)
    return model.problem()


def _objective(tokens: Tokens, model: Model) -> None:
    is_first = True
    if tokens.kind == "name":
        line, name = tokens.line, tokens.take()
        if not tokens.skip(":"):  # no label, but the first term
            _named(name, line, model).cost += 1
            is_first = False
    while tokens.kind not in _BETWEEN_SECTIONS:
        if not is_first and tokens.kind not in ("+", "-"):
            hint = " (products go inside [ ] / 2)" * (tokens.kind in ("*", "^"))
            raise tokens.unexpected(f"+ or -{hint}")
        is_first = False
        factor = tokens.sign()
        if tokens.skip("["):
            _products(tokens, model, factor)
            continue
        if tokens.kind == "number":
            factor *= tokens.number()
            if tokens.kind != "name":
                model.constant += factor
                continue
        _variable(tokens, model).cost += factor


def _products(tokens: Tokens, model: Model, sign: float) -> None:
    start = model.product_count
    while not tokens.skip("]"):
        if model.product_count > start and tokens.kind not in ("+", "-"):
            raise tokens.unexpected("+, - or ]")
        factor = tokens.sign() * (tokens.number() if tokens.kind == "number" else 1)
        first = second = _variable(tokens, model)
        if tokens.skip("^"):
            _two(tokens, "the power 2")
        else:
            tokens.expect("*", "* or ^ inside [ ]")
            second = _variable(tokens, model)
        model.add_product(first, second, factor)
    if tokens.skip("/"):  # without it the terms count in full, as Gurobi reads them
        _two(tokens, "2 after ] /")
        sign /= 2
    model.scale_products(start, sign)


def _two(tokens: Tokens, description: str) -> None:
    if tokens.text not in ("2", "2.0"):
        raise tokens.unexpected(description)
    tokens.take()


def _variable(tokens: Tokens, model: Model) -> Variable:
    line = tokens.line
    return _named(tokens.expect("name", "a variable"), line, model)


def _named(name: str, line: int, model: Model) -> Variable:
    if name not in model.variables and (name.lower() == "nan" or INFINITY.fullmatch(name)):
        raise error_at(line, f"{quoted(name)} is not a finite number")
    return model.variable(name, line)


def _constraint(tokens: Tokens, model: Model) -> None:
    line, label = tokens.line, tokens.take()
    if label != f"c_e_{PYOMO_CONSTANT}":
        named = f" ({quoted(label)})" if tokens.kind == ":" else ""
        raise error_at(line, f"a constraint{named}; {ONLY_BOUNDS}, in the Bounds section")
    # Pyomo adds this one to a model that has none.
    tokens.expect(":", ":")
    factor = tokens.sign() * (tokens.number() if tokens.kind == "number" else 1)
    if factor != 1 or tokens.text != PYOMO_CONSTANT:
        raise error_at(line, f"a constraint; {ONLY_BOUNDS}")
    one = _variable(tokens, model)
    tokens.expect("=", "=")
    one.lower = one.upper = _bound_value(tokens)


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
        raise tokens.unexpected(f"<=, >= or = ({ONLY_BOUNDS})")
    tokens.take()
    return relation


def _bound_value(tokens: Tokens) -> float:
    sign = tokens.sign()
    if tokens.kind not in ("number", "name"):
        raise tokens.unexpected("a number")
    return sign * tokens.number(may_be_infinite=True)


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
    raise error_at(tokens.line, f"{cause}; hpcqp takes only a quadratic objective and bounds")


_STATEMENTS = {
    "constraints": _constraint,
    "bounds": _bound,
    "binary": _binary,
    "integer": _integer,
    "unsupported": _unsupported,
}
