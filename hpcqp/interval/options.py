"""The settings of the interval method."""

from dataclasses import dataclass
from numbers import Real

from hpcqp.model.options import Options
from hpcqp.support.errors import InputError

DEFAULT_GAP = 1e-8
DEFAULT_TEXTBOOK_WIDTH = 0.01


@dataclass(frozen=True)
class IntervalOptions:
    textbook: bool
    tolerance: float  # on objective - bound; with `textbook`, on the width of boxes
    time_limit: float | None
    node_limit: int | None


def checked_options(
    textbook: bool, tolerance: float | None, time_limit: float | None, node_limit: int | None
) -> IntervalOptions:
    common = Options(textbook=textbook, time_limit=time_limit, node_limit=node_limit)
    if tolerance is None:
        tolerance = DEFAULT_TEXTBOOK_WIDTH if textbook else DEFAULT_GAP
    if not isinstance(tolerance, Real) or not 0 < tolerance <= 1e300:
        raise InputError(f"tolerance must be a finite number above 0, not {tolerance!r}")
    return IntervalOptions(common.textbook, float(tolerance), common.time_limit, common.node_limit)
