"""What rank 0 and the other ranks say to each other, whatever carries it."""

import time
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from hpcqp.model.environment import usable_cores

if TYPE_CHECKING:  # a team that checks a proof needs no solver
    from hpcqp.search.division import Spec
    from hpcqp.search.objective import Incumbent
    from hpcqp.search.subtree import Loan

_SHORTEST_NAP, _LONGEST_NAP = 5e-5, 0.01


@dataclass(frozen=True)
class News:
    """How a part's search stands; sent with a loan, and again while it runs if it changes."""

    incumbent: float
    seconds_left: float


@dataclass(frozen=True, eq=False)
class Assignment:
    loan: "Loan"
    news: News
    spec: "Spec | None"  # None: the same part as in the rank's last assignment
    spool: str | None = None  # its address


@dataclass(frozen=True)
class Recall:
    """Some rank is short of work, so the loan is wanted back after the node in hand."""


@dataclass(frozen=True, eq=False)
class Found:
    """A better point, which does not wait for the rest of its piece."""

    incumbent: "Incumbent"


@dataclass(frozen=True)
class Dismissal:
    """There is no more work. A rank sends it back as its last message."""


@dataclass(frozen=True)
class StopRequest:
    """From a rank that got a signal, which may have reached no other."""


@dataclass(frozen=True)
class Loss:
    """A worker has died, and will say no more."""

    cause: str


class Team:
    """The ranks of a run. This base is a process on its own, and needs no MPI library."""

    rank, size = 0, 1
    ranks_here = 1  # on this host

    def __init__(self) -> None:
        self.cores = len(usable_cores())

    def send(self, rank: int, message: Any) -> None:
        """Start sending, and return at once."""
        raise ValueError(f"a process on its own has no rank {rank}")

    def receive(self) -> list[tuple[int, Any]]:
        """The messages that have arrived, each with its sender. It never waits."""
        return []

    def share(self, value: Any) -> Any:
        """Rank 0's value, on every rank."""
        return value

    def meet(self) -> None:
        """Return when every rank has called this."""

    def exit_if_orphaned(self) -> None:
        """For long steps that await no message, such as compiling."""

    def wait(self, since: float) -> None:
        """Pause before looking for messages again, having had none `since` then."""
        # For a small share of the wait so far: a blocking MPI call would burn a core.
        waited = time.perf_counter() - since
        time.sleep(min(max(waited / 20, _SHORTEST_NAP), _LONGEST_NAP))
