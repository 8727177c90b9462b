"""From a problem's division to its answer, with the second attempts that it may take."""

from hpcqp.model.gaps import Gaps, is_as_tight
from hpcqp.model.matrices import MOST_DENSE_VARIABLES
from hpcqp.model.options import Options
from hpcqp.search.answer import Answer, answer_of
from hpcqp.search.dividing import by_components
from hpcqp.search.division import Components, Division
from hpcqp.search.objective import MOST_EXACT_VARIABLES
from hpcqp.search.parts import Parts
from hpcqp.search.snapshot import Snapshot
from hpcqp.search.subtree import Schedule
from hpcqp.support.arrays import Floats


class Course:
    """`final` is the answer, once nothing is left to search."""

    def __init__(
        self,
        division: Division,
        options: Options,
        schedule: Schedule,
        start: Floats | None,
        snapshot: Snapshot | None,
    ) -> None:
        self._options, self._schedule, self._start = options, schedule, start
        self.gaps = Gaps(division.problem, options)
        self.final: Answer | None = None
        self._has_tightened: bool
        self._plant(division, start, snapshot)

    def offer(self, x: Floats) -> None:
        self._start, self.final = x, None
        self.parts.offer(x)
        self.conclude()

    def answer(self) -> Answer:
        return self.final or answer_of(self.parts, self.gaps, self._start)

    def conclude(self) -> None:
        """Once all parts are closed. If the sum of their gaps is too large, the search goes on."""
        parts = self.parts
        if self.final or ((parts.open or parts.waiting) and not parts.is_refuted):
            return
        answer = self.answer()
        if answer.is_met or answer.x is None or parts.is_whole:
            self.final = answer
        elif not self._has_tightened:
            self._has_tightened = True
            parts.tighten()
            self.conclude()
        elif answer.is_far(self.gaps.rule) and (exact := self._with_exact_data()):
            self._plant(exact, answer.x)
        else:
            self.final = answer

    def _plant(
        self, division: Division, x: Floats | None, snapshot: Snapshot | None = None
    ) -> None:
        self.parts = Parts(division, self._options, self._schedule, self.gaps, x)
        reopens = snapshot is not None and not is_as_tight(snapshot.stage.options, self._options)
        self.parts.take_up(snapshot.parts if snapshot else (), reopens=reopens)
        self._has_tightened = False
        self.conclude()

    def _with_exact_data(self) -> Components | None:
        """In the place of a graph, whose rounding may be what falls short."""
        division = self.parts.division
        if isinstance(division, Components) or division.problem.n > MOST_DENSE_VARIABLES:
            return None
        exact = by_components(division.problem)
        return exact if max(map(len, exact.members)) <= MOST_EXACT_VARIABLES else None
