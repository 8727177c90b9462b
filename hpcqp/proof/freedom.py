"""Which of the box's rules hold for which variable, once there are rows."""

from dataclasses import dataclass

import numpy as np

from hpcqp.proof.exact import Exact
from hpcqp.proof.rows import Rows
from hpcqp.support.arrays import Flags


@dataclass(frozen=True, eq=False)
class Freedom:
    may_fall: Flags  # lowering the variable keeps a feasible point feasible
    may_rise: Flags
    discrete: Flags  # binary, and in a row: a value between 0 and 1 is no use to it
    two_valued: Flags  # some minimiser has all of these at an end

    @property
    def free(self) -> Flags:
        return self.may_fall & self.may_rise


def freedom(
    rows: Rows, slacks: Exact, half_widths: Exact, binary: Flags, concave: Flags
) -> Freedom:
    """A row that holds throughout the root box hinders no variable."""
    moving = np.flatnonzero(half_widths)
    swing = np.abs(rows.A[:, moving]).dot(half_widths[moving]) if len(moving) else 0 * slacks
    is_equality = np.arange(rows.count) >= rows.inequalities
    binding = ((slacks < swing) | (is_equality & (slacks != -swing))).astype(bool)
    A, both_ways = rows.floats[binding], is_equality[binding, None]
    may_fall = ~((A < 0) | (both_ways & (A > 0))).any(axis=0)
    may_rise = ~((A > 0) | (both_ways & (A < 0))).any(axis=0)
    free = may_fall & may_rise
    return Freedom(may_fall, may_rise, binary & ~free, binary | (concave & free))
