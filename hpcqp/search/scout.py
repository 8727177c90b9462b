"""The annealer's share of a search, and its points as incumbents."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Self

import numpy as np

from hpcqp.search.loading import load_annealing
from hpcqp.search.objective import Incumbent, Objective
from hpcqp.support.arrays import Floats

if TYPE_CHECKING:
    from hpcqp.search.annealing.annealer import Annealer

# Below, a node's own local search is enough. Above, a matrix that is dense is too slow to sweep.
SCOUTED_VARIABLES = range(220, 3001)
HUNGRY_SHARE, CONTENT_SHARE = 0.7, 0.02  # of the work on bounds


class Scout:
    """`incumbent_at` and `vertices_at` convert from and to the annealer's points."""

    def __init__(
        self,
        annealer: "Annealer",
        incumbent_at: Callable[[Floats], Incumbent],
        vertices_at: Callable[[Floats], Floats] = np.array,
    ) -> None:
        self.annealer, self._incumbent_at, self._vertices_at = annealer, incumbent_at, vertices_at
        self._told, self._incumbent = math.inf, Incumbent(math.inf, np.zeros(0))

    @classmethod
    def on_box(cls, objective: Objective, seed: int) -> Self:
        load_annealing()
        from hpcqp.relaxations.cycles.adjacency import Adjacency
        from hpcqp.search.annealing.annealer import Annealer

        sub = objective.restricted(objective.root)
        first, second = np.nonzero(np.triu(sub.matrix, 1))
        annealer = Annealer(
            Adjacency.of(len(sub.matrix), first, second),
            2 * sub.matrix[first, second],
            np.maximum(sub.matrix.diagonal(), 0),
            np.random.default_rng(seed),
        )

        def incumbent_at(v: Floats) -> Incumbent:
            return objective.incumbent(objective.point(objective.root, sub.variables, v[0] * v[1:]))

        def vertices_at(x: Floats) -> Floats:
            shares = (x - objective.lower)[sub.variables] / objective.spans[sub.variables]
            return np.append(1, 2 * shares - 1)

        return cls(annealer, incumbent_at, vertices_at)

    @property
    def best(self) -> Incumbent:
        """Its value is infinite until there is a point."""
        if (point := self.annealer.best).value < self._told:
            self._told, self._incumbent = point.value, self._incumbent_at(point.v)
        return self._incumbent

    def offer(self, x: Floats) -> None:
        self.annealer.offer(self._vertices_at(x))

    def keep_up(self, bounding_work: float, must_stop: Callable[[], bool]) -> None:
        share = HUNGRY_SHARE if self.annealer.is_hungry else CONTENT_SHARE
        self.annealer.advance(share * bounding_work, must_stop)
