"""Newton's method on a box, for good points. Nothing that is proved depends on it."""

import numpy as np

from hpcqp.interval.arithmetic import Interval
from hpcqp.interval.taylor import Expansions
from hpcqp.support.arrays import Flags, Floats

_MAX_STEPS = 60
# Steps longer than Newton's speed up the approach to a flat minimum such as that of x^8.
_LENGTHS = np.array([7, 5, 3, 2, *0.5 ** np.arange(8), *0.125 ** np.arange(3, 15)])


def descend(expansions: Expansions, x: Floats, box: Interval, binary: Flags) -> Floats:
    """A point of `box` near a local minimum, reached downhill from x."""
    monomials, width = expansions.monomials, box.upper - box.lower
    x = np.clip(np.where(binary, np.round(x), x), *box)
    for _ in range(_MAX_STEPS):
        # In units of the box's widths, so that the variables' scales do not matter.
        form = expansions.on_boxes(Interval((x - width)[None], (x + width)[None]))
        terms, unit = form.terms[:, 0], np.where(width > 0, form.radius[:, 0], 1)
        slope = terms[monomials.linear]
        held = binary | np.where(slope > 0, x <= box.lower, x >= box.upper)
        newton = _newton_step(slope, 2 * monomials.quadratic_forms(form.terms)[0], ~held)
        downhill = -slope * ~held / max(abs(slope * ~held).max(), 1e-300)
        steps = np.vstack([np.outer(_LENGTHS, newton), np.outer(_LENGTHS, downhill)])
        flips = np.diag(1 - 2 * x)[binary]
        trials = np.clip(x + np.vstack([steps * unit, flips]), *box)
        moves = monomials.values(((trials - x) / unit).T)[1:]
        changes = terms[1:] @ moves + form.errors[1:, 0] @ abs(moves)
        if not changes.min() < 0:
            break
        x = trials[changes.argmin()]
    return x


def _newton_step(slope: Floats, hessian: Floats, free: Flags) -> Floats:
    """Newton's step in the free variables, with negative curvature turned positive."""
    step = np.zeros_like(slope)
    if free.any():
        face = hessian[np.ix_(free, free)]
        scale = 1 / np.sqrt(abs(face.diagonal()) + abs(slope[free]) + 1e-15 * abs(face).sum(1))
        scale = np.minimum(scale, 1e100)
        values, vectors = np.linalg.eigh(face * scale * scale[:, None])
        along = (slope[free] * scale) @ vectors / np.maximum(abs(values), 1e-15)
        step[free] = -scale * (vectors @ along)
    return step / max(abs(step).max(), 1)
