"""Fixing variables without solving a relaxation. Each fixing is a step of the proof."""

import math
from fractions import Fraction

import numpy as np

from hpcqp.model.proof_record import Rule
from hpcqp.relaxations.certificate import ROUNDOFF
from hpcqp.search.box import Box, Branching
from hpcqp.search.objective import Centre, Objective
from hpcqp.search.tolerance import GRID
from hpcqp.support.arrays import Floats


def presolve(objective: Objective, box: Box) -> tuple[Box, list[Branching], Centre]:
    """A smaller box that holds a minimiser of this one, the fixings that lead to it, its centre."""
    fixings: list[Branching] = []
    while True:
        centre = objective.at_centre(box)
        found = _monotone(objective, box, centre.gradient)
        found = found or _mirror(objective, box, centre.gradient)
        if not found:
            return box, fixings, centre
        for fixing in found:
            (box,) = box.children(fixing)
        fixings += found


def _monotone(objective: Objective, box: Box, gradient: Floats) -> list[Branching]:
    """The variables whose derivative keeps one sign over the whole box."""
    swing = np.abs(objective.Q) @ objective.half_widths(box)
    certain = swing * (1 + 4 * (len(swing) + 4) * ROUNDOFF) + objective.gradient_error
    absent = ~objective.Q.any(axis=1) & ~objective.c.any(axis=0)
    monotone = (box.widths > 0) & ((np.abs(gradient) > certain) | absent)
    monotone &= np.where(gradient >= 0, objective.domain.may_fall, objective.domain.may_rise)
    return [
        Branching(Rule.AT_LOWER if gradient[i] >= 0 else Rule.AT_UPPER, int(i))
        for i in np.flatnonzero(monotone)
    ]


def _mirror(objective: Objective, box: Box, gradient: Floats) -> list[Branching]:
    """Where f is symmetric about the centre, as in max-cut, one variable may pick its end."""
    unfixed = box.widths > 0
    candidates = np.flatnonzero(unfixed & objective.two_valued)
    if not len(candidates) or (np.abs(gradient) > objective.gradient_error)[unfixed].any():
        return []
    if not objective.domain.free[unfixed].all() or not _gradient_vanishes_exactly(objective, box):
        return []
    coupling = np.abs(objective.Q[candidates]) @ objective.half_widths(box)
    return [Branching(Rule.MIRROR, int(candidates[coupling.argmax()]))]


def _gradient_vanishes_exactly(objective: Objective, box: Box) -> bool:
    """It is known to be within its error of 0."""
    data = (*objective.Q_layers, objective.c)
    parts = (objective.lower, objective.upper, box.low + box.high, *(GRID * part for part in data))
    is_on_grid = all((part == np.rint(part)).all() for part in parts)
    if is_on_grid and objective.gradient_error.max() < 0.1 / GRID:
        return True  # for it is a whole multiple of 1 / (2 GRID)
    centre = [
        Fraction(lower) + (Fraction(upper) - Fraction(lower)) * Fraction(t)
        for lower, upper, t in zip(
            objective.lower, objective.upper, (box.low + box.high) / 2, strict=True
        )
    ]
    # Variables with one centre are summed together, which spares most exact products.
    groups: dict[Fraction, list[int]] = {}
    for j, position in enumerate(centre):
        groups.setdefault(position, []).append(j)
    groups.pop(Fraction(0), None)
    return not any(
        _exact_sum(objective.c[:, i].tolist())
        + sum(
            at * _exact_sum(Q[i, group].tolist())
            for at, group in groups.items()
            for Q in objective.Q_layers
        )
        for i in np.flatnonzero(box.widths)
    )


def _exact_sum(terms: list[float]) -> Fraction:
    total = Fraction(0)
    while part := math.fsum(terms):  # correctly rounded, so zero only when nothing is left
        total += Fraction(part)
        terms.append(-part)
    return total
