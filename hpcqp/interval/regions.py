"""Gathering the remaining boxes into a few separate regions."""

from collections import deque

import numpy as np

from hpcqp.arrays import Integers
from hpcqp.interval.arithmetic import Interval

MAX_REGIONS = 256


def separate_groups(boxes: Interval) -> list[Integers]:
    """The boxes' numbers, in groups whose hulls are disjoint.

    A group is cut wherever its shadow on an axis has a gap, until none has one.
    """
    waiting: deque[Integers] = deque([np.arange(len(boxes.lower))])
    groups: list[Integers] = []
    while waiting:
        group = waiting.popleft()
        parts = _cut(boxes, group, most=MAX_REGIONS - len(groups) - len(waiting))
        (waiting if len(parts) > 1 else groups).extend(parts)
    return sorted(groups, key=lambda group: boxes.lower[group].min(axis=0).tolist())


def _cut(boxes: Interval, group: Integers, most: int) -> list[Integers]:
    if most > 1 and len(group) > 1:
        for lower, upper in zip(boxes.lower.T, boxes.upper.T, strict=True):
            # A box that lies just off a cluster belongs to it, and is no minimiser of its own.
            low, high = lower[group], upper[group]
            low, high = low - (high - low), high + (high - low)
            order = np.argsort(low)
            gaps = np.flatnonzero(low[order][1:] > np.maximum.accumulate(high[order])[:-1])
            if len(gaps):
                return np.split(group[order], gaps[: most - 1] + 1)
    return [group]
