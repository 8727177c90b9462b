"""Narrowing a box to where the rows can hold. Each step is one of the proof."""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from hpcqp.model.proof_record import Combination, Rule
from hpcqp.search.box import Box, Branching
from hpcqp.search.objective import Objective
from hpcqp.search.rows.node_rows import NodeRows
from hpcqp.support.arrays import Floats

_MOST_KEPT = 0.9  # of an interval, or the step is not worth its place in the proof
_BITS_OF_A_LENGTH = 8
_FINEST = 2.0**-44  # leaves midpoints exact for some bisections more
_MOST_PASSES = 30  # of those that fix nothing: two rows can narrow each other for ever
_MOST_PROGRAM_ENTRIES = 40_000  # rows times variables, for a linear program an end


class Narrowed(NamedTuple):
    box: Box
    steps: list[Branching]
    rows: NodeRows
    refutation: Combination | None = None  # if the box has no feasible point


def narrow(objective: Objective, box: Box, seconds_left: Callable[[], float]) -> Narrowed:
    """By single rows as far as they go, then once by linear programs."""
    first = by_single_rows(objective, box)
    box, steps, rows, refutation = first
    if refutation is None and (r := rows.indivisible_equality()) is not None:
        return first._replace(refutation=Combination(np.array([r]), np.ones(1)))
    if refutation is not None or len(rows.B) < 2 or not len(rows.variables):
        return first
    rows.polyhedron.allow(seconds_left())
    violation, nearest = rows.polyhedron.least_violation() or (0.0, None)
    if nearest is None:
        return first
    weights = (
        nearest.weights[None]
        if violation > 0
        else _extremes(objective, rows, nearest.x, seconds_left)
    )

    def combination(t: int) -> Combination:
        used = np.flatnonzero(weights[t])
        return Combination(rows.numbers[used], weights[t, used])

    box, more, refutation = _deduce(objective, box, *rows.combined(weights), combination)
    if not more:
        return first._replace(refutation=refutation)
    last = by_single_rows(objective, box)
    return last._replace(steps=steps + more + last.steps)


def by_single_rows(objective: Objective, box: Box) -> Narrowed:
    steps, passes = list[Branching](), 0
    while True:
        rows = NodeRows(objective, box)
        places, signs, B, errors = rows.signed()
        numbers = rows.numbers[places]

        def combination(
            t: int, numbers: np.ndarray = numbers, signs: Floats = signs
        ) -> Combination:
            return Combination(numbers[t : t + 1], signs[t : t + 1])

        smaller, more, refutation = _deduce(objective, box, B, errors, combination)
        if not more or passes == _MOST_PASSES:
            return Narrowed(box, steps, rows, refutation)
        box, steps, passes = smaller, steps + more, passes + all(step.length for step in more)


def exact_refutation(objective: Objective, box: Box, rows: NodeRows) -> Combination | None:
    """For a box that is a point, and fails a row by too little for doubles to show."""
    places, signs, _, _ = rows.signed()
    for r, sign in zip(rows.numbers[places], signs, strict=True):
        if _greatest_slack(objective, box, r, sign) < 0:
            return Combination(np.array([r]), np.array([sign]))
    return None


def _extremes(
    objective: Objective, rows: NodeRows, w: Floats, seconds_left: Callable[[], float]
) -> Floats:
    """The weights that bound each continuous variable at each end."""
    domain, found = objective.domain, list[Floats]([np.zeros((0, len(rows.B)))])
    wanted = ~domain.discrete[rows.variables] & rows.B[:, 1:].any(axis=0)
    seen = np.array([-w, w])  # the furthest towards each end that a feasible point has come
    for i in np.flatnonzero(wanted).tolist() if rows.B.size <= _MOST_PROGRAM_ENTRIES else ():
        for side in (0, 1):
            if seen[side, i] < 2 * _MOST_KEPT - 1 and seconds_left() > 0:
                optimum = rows.polyhedron.minimise(np.eye(1, len(w), i)[0] * (1 - 2 * side))
                if optimum is not None:
                    seen = np.maximum(seen, [-optimum.x, optimum.x])
                    found.append(optimum.weights[None])
    return np.concatenate(found)


def _deduce(
    objective: Objective,
    box: Box,
    B: Floats,
    errors: Floats,
    combination: Callable[[int], Combination],
) -> tuple[Box, list[Branching], Combination | None]:
    """What the inequalities Bv >= 0 say of each variable on its own."""
    room = B[:, 0] + np.abs(B[:, 1:]).sum(axis=1) + errors  # the greatest slack, or more
    if (room < 0).any():
        return box, [], combination(int(room.argmin()))
    variables, steps, before = np.flatnonzero(box.widths), [], box
    for rule, sign in ((Rule.LOWER_UPPER, -1), (Rule.RAISE_LOWER, 1)):
        drops = 2 * (sign * B[:, 1:] - errors[:, None])  # of the slack, from one end to the other
        with np.errstate(over="ignore"):
            shares = np.divide(room[:, None], drops, np.full(drops.shape, np.inf), where=drops > 0)
        kept = shares.min(axis=0, initial=np.inf) * (1 + 1e-12)
        is_discrete = objective.domain.discrete[variables]
        for at in np.flatnonzero(kept < np.where(is_discrete, 1, _MOST_KEPT)):
            i, t = int(variables[at]), int(shares[:, at].argmin())
            reason = combination(t)
            if is_discrete[at] or (room[t] < 2 * errors[t] and _is_tight(objective, box, reason)):
                end = before.low[i] if sign < 0 else before.high[i]
            else:
                end = _on_grid(before, i, sign, kept[at])
            length = end - box.low[i] if sign < 0 else box.high[i] - end
            if 0 <= length < box.widths[i]:  # where the ends cross, the next pass finds it empty
                steps.append(Branching(rule, i, length=float(length), combination=reason))
                (box,) = box.children(steps[-1])
    return box, steps, None


def _on_grid(box: Box, i: int, sign: int, kept: float) -> float:
    """The new end, rounded outward to a short binary fraction."""
    length = max(kept * box.widths[i], _FINEST)
    grid = max(2.0 ** (np.floor(np.log2(length)) - _BITS_OF_A_LENGTH), _FINEST)
    if sign < 0:
        return float(np.floor((box.low[i] + length) / grid + 1) * grid)
    return float(np.ceil((box.high[i] - length) / grid - 1) * grid)


def _is_tight(objective: Objective, box: Box, reason: Combination) -> bool:
    """Whether one row leaves exactly no room, as x <= My does once y is 0."""
    (r, *others), sign = reason.rows, np.sign(reason.weights[0])
    return not others and _greatest_slack(objective, box, r, sign) <= 0


def _greatest_slack(objective: Objective, box: Box, r: int, sign: float) -> Fraction:
    a, slack = sign * objective.domain.A[r], Fraction(sign * objective.domain.b[r])
    for j in np.flatnonzero(a):
        lower, upper = Fraction(objective.lower[j]), Fraction(objective.upper[j])
        slack -= Fraction(a[j]) * (
            lower + (upper - lower) * Fraction((box.low if a[j] > 0 else box.high)[j])
        )
    return slack
