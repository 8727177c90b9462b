"""A Pyomo model as a QP. Whatever is active in it is either translated or refused by name."""

import math
from fractions import Fraction
from typing import Any

from pyomo.core import Block, Constraint, Objective, Suffix, value
from pyomo.core.base.block import BlockData

from hpcqp.bridges.pyomo_expressions import Expander, Number, Quadratic
from hpcqp.formats.model import ONLY_LINEAR, Model, Variable
from hpcqp.formats.rows import ORDINARY_ROUNDING, Row
from hpcqp.formats.sums import exact
from hpcqp.model.problem import QP, relabelled
from hpcqp.model.starts import checked_start
from hpcqp.model.validation import LARGEST_MAGNITUDE
from hpcqp.support import notices
from hpcqp.support.arrays import Floats
from hpcqp.support.errors import InputError

_CONSTRAIN_NOTHING = (
    *("Var", "BooleanVar", "Param", "Set", "SetOf", "RangeSet", "Expression", "Suffix", "Port"),
    *("BuildAction", "BuildCheck", "ExternalFunction"),
)


def translated(block: Any) -> tuple[QP, list[Any]]:
    """The problem, and Pyomo's variables in the order of x."""
    _check_components(block)
    model, expander = Model(), Expander()
    objectives = list(block.component_data_objects(Objective, active=True))
    if len(objectives) > 1:
        names = ", ".join(objective.name for objective in objectives[:3])
        raise InputError(f"several objectives are active ({names}); deactivate all but one")
    for objective in objectives:
        model.sense = "min" if objective.is_minimizing() else "max"
        for monomial, coefficient in expander.expand(objective.expr, objective).items():
            model.objective.add_exactly(coefficient, *monomial)
    for constraint in block.component_data_objects(Constraint, active=True):
        _fill(model.row(constraint.name), constraint, expander)
    for given in expander.variables:
        if given.name in model.variables:
            raise InputError(f"two variables are named {given.name!r}")
        _describe(model.variable(given.name), given, model)
    model.ensure_a_variable()
    return relabelled(model.problem(rows_give_bounds=True), name=block.name), expander.variables


def present_point(problem: QP, variables: list[Any]) -> Floats | None:
    """The variables' values, if they are a feasible point."""
    try:
        for variable in variables:
            if variable.value is None:
                raise InputError(f"{variable.name} has no value")
        return checked_start(problem, [variable.value for variable in variables] or [0])
    except InputError as error:
        notices.warn(f"the warm start is not used: {error}")
        return None


def _check_components(block: Any) -> None:
    if not isinstance(block, BlockData):
        raise InputError(f"expected a model of pyomo.environ, not {type(block).__name__}")
    if not block.is_constructed():
        raise InputError("the model is abstract; call create_instance first")
    for component in block.component_objects(active=True):
        kind = component.ctype
        if kind is Suffix and component.local_name == "sosno" and len(component):
            raise InputError(f"{component.name!r} declares special ordered sets; {ONLY_LINEAR}")
        if kind not in (Block, Objective, Constraint) and kind.__name__ not in _CONSTRAIN_NOTHING:
            parts = component.values() if component.is_indexed() else [component]
            if any(getattr(part, "active", True) for part in parts):
                raise InputError(f"{component.name!r} is a {kind.__name__}; {ONLY_LINEAR}")


def _fill(row: Row, constraint: Any, expander: Expander) -> None:
    low, body, high = constraint.to_bounded_expression()
    terms = {key: x for key, x in expander.expand(body, constraint).items() if x}
    if any(len(monomial) > 1 for monomial in terms):
        raise row.error(f"is quadratic; {ONLY_LINEAR}")
    constant = terms.pop((), 0)
    sides: dict[str, Number] = {}
    for relation, side, open_end in ((">=", low, -math.inf), ("<=", high, math.inf)):
        if side is not None and value(side, exception=False) != open_end:
            sides[relation] = _number(row, expander.expand(side, constraint)) - constant
    # x / 3 has no double, but the same row times 3 has.
    numbers = [*terms.values(), *sides.values()]
    scale = math.lcm(*(number.denominator for number in numbers))
    scale //= scale & -scale
    if not all(abs(int(x * scale)) < 2**53 and float(x * scale) == x * scale for x in numbers):
        scale = 1
    for (variable,), coefficient in terms.items():
        row.body.add(_rounded(row, coefficient * scale), variable)
    for relation, side in sides.items():
        row.set_side(relation, _rounded(row, side * scale))


def _number(row: Row, side: Quadratic) -> Number:
    if any(side):
        raise row.error("has a variable in one of its two bounds; write it as two constraints")
    return side.get((), 0)


def _rounded(row: Row, number: Number) -> float:
    is_in_range = -LARGEST_MAGNITUDE <= number <= LARGEST_MAGNITUDE
    if not is_in_range or abs(float(number - Fraction(float(number)))) >= ORDINARY_ROUNDING:
        raise row.error("has a number with no exact value in double precision")
    return float(number)


def _describe(variable: Variable, given: Any, model: Model) -> None:
    if not (given.is_continuous() or given.is_integer()):
        raise InputError(
            f"variable {given.name} has the domain {given.domain.name}; hpcqp takes continuous "
            "and binary variables only"
        )
    variable.is_integer = given.is_integer()
    lower, upper = (
        open_end if end is None else exact(end)
        for end, open_end in zip(given.bounds, (-math.inf, math.inf), strict=True)
    )
    if any(isinstance(end, int) and float(end) != end for end in (lower, upper)):
        raise InputError(f"a bound of {given.name} has no exact value in double precision")
    variable.lower, variable.upper = float(lower), float(upper)
    is_whole_between = math.isinf(lower) or math.ceil(lower) <= upper
    if lower > upper or (variable.is_integer and not is_whole_between):
        variable.lower = variable.upper = 0  # Pyomo's solvers call this infeasible, not an error
        model.row(f"the bounds of {given.name}").low = 1
