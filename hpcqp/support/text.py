"""Turning users' text and proved numbers into what is printed."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal


def printable(text: str) -> str:
    """Users' text with control characters spelled out, so that it cannot drive a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def rounded_towards(value: float, digits: int, *, upwards: bool) -> str:
    if not math.isfinite(value):
        return str(value)
    context = Context(prec=digits, rounding=ROUND_CEILING if upwards else ROUND_FLOOR)
    rounded = context.normalize(Decimal(value + 0.0))
    return f"{rounded:f}" if -5 < rounded.adjusted() < digits else f"{rounded:e}"


def outward(bound: float, sense: str, digits: int) -> str:
    """Rounded away from the optimum, so that what is printed is still a bound."""
    return rounded_towards(bound, digits, upwards=sense == "max")


def objective_text(objective: float | None) -> str:
    return "none" if objective is None else f"{objective:.10g}"


def percent_text(gap: float | None) -> str:
    return "-" if gap is None else f"{100 * gap:.3g}%" if gap < 9.99 else ">999%"
