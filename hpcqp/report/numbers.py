"""Numbers for people to read. An enclosure is only ever rounded outwards."""

import math

from hpcqp.store.summaries import RunSummary
from hpcqp.support.text import outward, rounded_towards

_DIGITS = 10


def objective_text(run: RunSummary) -> str:
    if not run.has_point:
        return "none"
    if run.kind == "interval":  # there it is the other end of a rigorous enclosure
        return rounded_towards(run.objective, _DIGITS, upwards=run.sense == "min")
    return value_text(run.objective)


def bound_text(run: RunSummary) -> str:
    return outward(run.bound, run.sense, _DIGITS)


def value_text(value: float) -> str:
    return f"{value + 0.0:.{_DIGITS}g}"


def gap_text(gap: float) -> str:
    return f"{float(rounded_towards(gap, 2, upwards=True)):.1e}" if gap else "0"


def measure_text(value: float) -> str:
    """A time or a mean to three digits, without an exponent or a lost whole digit."""
    decimals = 2 - math.floor(math.log10(float(f"{value:.2e}"))) if value > 0 else 0
    return f"{value:.{min(max(decimals, 0), 6)}f}"


def count_text(value: float) -> str:
    """A count, or the median of counts, which may end in a half."""
    return f"{value:.1f}".removesuffix(".0")
