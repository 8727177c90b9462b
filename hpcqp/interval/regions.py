"""Gathering the remaining boxes into a few separate regions."""

from collections import deque

import numpy as np

from hpcqp.interval.arithmetic import Interval
from hpcqp.support.arrays import Floats, Integers

MAX_REGIONS = 256


def separate_groups(boxes: Interval) -> list[Integers]:
    """The boxes' numbers, in groups whose hulls are disjoint."""
    groups = _groups(boxes, margin=1)
    if len(groups) < MAX_REGIONS:
        # Stray boxes just off a cluster belong to it, and mark no minimiser of their own.
        hulls = np.array([hull(boxes, group) for group in groups])
        clusters = _groups(Interval(hulls[:, 0], hulls[:, 1]), margin=0.25)
        groups = [np.concatenate([groups[k] for k in cluster]) for cluster in clusters]
    return sorted(groups, key=lambda group: hull(boxes, group).lower.tolist())


def hull(boxes: Interval, group: Integers) -> Interval:
    return Interval(boxes.lower[group].min(axis=0), boxes.upper[group].max(axis=0))


def _groups(boxes: Interval, margin: float) -> list[Integers]:
    """Widen each box by `margin` of itself; cut wherever the shadows on an axis leave a gap."""
    reach = margin * (boxes.upper - boxes.lower)
    lower, upper = boxes.lower - reach, boxes.upper + reach
    waiting: deque[Integers] = deque([np.arange(len(lower))])
    groups: list[Integers] = []
    while waiting:
        group = waiting.popleft()
        parts = _cut(lower, upper, group, most=MAX_REGIONS - len(groups) - len(waiting))
        (waiting if len(parts) > 1 else groups).extend(parts)
    return groups


def _cut(lower: Floats, upper: Floats, group: Integers, most: int) -> list[Integers]:
    if most > 1 and len(group) > 1:
        for low, high in zip(lower.T, upper.T, strict=True):
            ordered = group[np.argsort(low[group])]
            gaps = np.flatnonzero(low[ordered][1:] > np.maximum.accumulate(high[ordered])[:-1])
            if len(gaps):
                return np.split(ordered, gaps[: most - 1] + 1)
    return [group]
