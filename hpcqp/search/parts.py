"""The parts of one problem: which to work on next, how their gaps are shared, and their sums."""

import math
from collections.abc import Iterable
from fractions import Fraction

from hpcqp.model.gaps import Gaps
from hpcqp.model.options import Options
from hpcqp.search.division import Division, Spec
from hpcqp.search.part import Exact, Part
from hpcqp.search.snapshot import PartState
from hpcqp.search.subtree import Schedule
from hpcqp.support.arrays import Floats

_SHARED = 0.9  # of the gap; the rest is for rounding


class Parts:
    """Values are those of the problem's minimised objective."""

    def __init__(
        self, division: Division, options: Options, schedule: Schedule, gaps: Gaps, x: Floats | None
    ) -> None:
        self.division, self._options, self._schedule, self._gaps = division, options, schedule, gaps
        self.started: dict[int, Part] = {}
        self.open: dict[int, Part] = {}  # with nodes that wait or are in flight
        self._last_update: tuple[Part, float, float] | None = None
        self._starts, self._next = division.starts(x), 0
        self._ends: dict[int, tuple[Exact, Exact]] = {}
        self._bound, self._value = _Sum(division.constant - division.error), _Sum(division.constant)
        if self._starts.ends is not None:
            for total, ends in zip((self._bound, self._value), self._starts.ends, strict=True):
                total.add(sum(map(Fraction, ends.tolist()), Fraction(0)))

    def take_up(self, states: Iterable[PartState] = (), *, reopens: bool = False) -> None:
        """Restore some parts, and start those that cannot wait their turn."""
        for state in states:
            self._restore(state, self._spec(state.index), reopens=reopens)
        while self._starts.ends is None and self.waiting:
            self._start_next()

    @property
    def bound(self) -> Exact:
        return self._bound.total

    @property
    def value(self) -> Exact:
        """Infinite until every part has a point."""
        return self._value.total

    @property
    def is_whole(self) -> bool:
        return not self.division.arrays

    @property
    def waiting(self) -> int:
        """The parts that have not been started."""
        return self.division.count - len(self.started)

    @property
    def can_lend(self) -> bool:
        has_nodes = self.waiting or any(part.subtree.can_lend for part in self.open.values())
        return bool(has_nodes) and not self.is_refuted

    @property
    def is_refuted(self) -> bool:
        return bool(self._bound.infinities)

    def choose(self) -> Part | None:
        """Every part gets a first bound, and then they take turns. A new one may need no work."""
        if self.waiting:
            return part if (part := self._start_next()).is_open else None
        ready = (part for part in self.open.values() if part.subtree.can_lend)
        return min(ready, key=lambda part: part.seconds, default=None)

    def update(self, part: Part) -> None:
        """After its bound, its point or its open nodes have changed."""
        if part.is_open:
            self.open[part.index] = part
        else:
            self.open.pop(part.index, None)
        if (floats := (part, part.subtree.tree.bound, part.subtree.value)) != self._last_update:
            self._last_update = floats
            self._add_up(part.index, part.ends)

    def _add_up(self, k: int, ends: tuple[Exact, Exact]) -> None:
        if k not in self._ends and self._starts.ends is not None:
            self._ends[k] = Fraction(self._starts.ends[0][k]), Fraction(self._starts.ends[1][k])
        before, self._ends[k] = self._ends.get(k, (0, 0)), ends
        for total, old, new in zip((self._bound, self._value), before, ends, strict=True):
            if old != new:
                total.add(old, -1)
                total.add(new)

    def offer(self, x: Floats) -> None:
        starts = self.division.starts(x)
        for k, part in self.started.items():
            if (own := starts.of(k)) is not None:
                part.subtree.consider(part.evaluator.incumbent(own))
                self.update(part)

    def point(self) -> Floats | None:
        if math.isinf(self.value):
            return None
        found = ((k, part.spec, part.subtree.incumbent) for k, part in self.started.items())
        return self._starts.joined({k: (spec, best.x) for k, spec, best in found if best})

    def tighten(self) -> None:
        """Open those parts again whose gaps are over their share, now that the sum is known."""
        for k, part in list(self.started.items()):
            (bound, value), gap = self._ends[k], self._gap(k)
            if value - bound > gap:
                self._restore(part.state(), part.spec._replace(gap=gap), reopens=True)

    def _start_next(self) -> Part:
        while self._next in self.started:
            self._next += 1
        k = self._next
        return self._add(Part(k, self._spec(k), self._options, self._schedule, self._starts.of(k)))

    def _restore(self, state: PartState, spec: Spec, *, reopens: bool) -> None:
        self._add(Part.restored(state, spec, self._options, self._schedule, reopens=reopens))

    def _add(self, part: Part) -> Part:
        self.started[part.index] = part
        self.update(part)
        return part

    def _spec(self, k: int) -> Spec:
        return Spec(self.division.part(k), gap=None if self._starts.ends is None else self._gap(k))

    def _gap(self, k: int) -> float:
        sign = 1 if self.division.problem.sense == "min" else -1
        objective, share = sign * float(self.value), self.division.share(k)
        aim = self._gaps.aim(objective, share)
        return min(aim, _SHARED * share * self._gaps.promise(objective))


class _Sum:
    """Exact, of terms that may be +inf and may be taken away again."""

    def __init__(self, first: Fraction) -> None:
        self._finite, self.infinities = first, 0

    @property
    def total(self) -> Exact:
        return math.inf if self.infinities else self._finite

    def add(self, term: Exact, sign: int = 1) -> None:
        if term == math.inf:
            self.infinities += sign
        elif term:
            self._finite += sign * Fraction(term)
