"""How ranks share the trees. The option `schedule` is turned into an object here alone."""

import math
from collections.abc import Callable

from hpcqp.model.options import Options
from hpcqp.search.subtree import Schedule

# With more, the ranks lose more by waiting for rank 0's next poll than its own nodes gain.
MOST_RANKS_WITH_A_WORKING_MASTER = 48


class Pool:
    """A free rank takes the best open node's subtree, or else starts the next instance."""

    ways, budget, is_synchronous = 2, math.inf, False
    overlaps_instances = True

    def __init__(self, ranks: int) -> None:
        self.ranks = ranks
        self.master_works = ranks <= MOST_RANKS_WITH_A_WORKING_MASTER
        self.workers_dive = not self.master_works


class Multisection:
    """The thesis's PSDPBB: each split makes a box for every rank, and waits for them all."""

    budget, is_synchronous, workers_dive = 1.0, True, False
    overlaps_instances, master_works = False, True

    def __init__(self, ranks: int) -> None:
        self.ranks, self.ways = ranks, max(ranks, 2)


_SCHEDULES: dict[str, Callable[[int], Schedule]] = {"pool": Pool, "multisection": Multisection}


def schedule_for(options: Options, ranks: int) -> Schedule:
    return _SCHEDULES[options.schedule](ranks)
