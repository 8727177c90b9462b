"""What a run found, in the user's own sense, scale and coordinates."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from hpcqp.model.environment import Environment
from hpcqp.model.options import Options
from hpcqp.model.problem import QP
from hpcqp.model.proof_record import Proof
from hpcqp.support.arrays import Floats, Integers

FINAL_STATUSES = ("optimal", "infeasible", "precision_limit")  # nothing is left to resume
SOLVED_STATUSES = FINAL_STATUSES[:2]
STATUSES = (*FINAL_STATUSES, "time_limit", "node_limit", "interrupted")


def relative_gap(objective: float, bound: float) -> float:
    """The gap as reported. It is absolute below |objective| = 1, so always finite."""
    return abs(objective - bound) / max(abs(objective), 1.0)


def gap_if_any(objective: float | None, bound: float) -> float | None:
    return None if objective is None else relative_gap(objective, bound)


class Progress(NamedTuple):
    """The state of a search after a node: one row of its history."""

    seconds: float
    nodes: int
    splits: int
    open_nodes: int
    objective: float | None  # None while no feasible point is known
    bound: float

    @property
    def gap(self) -> float | None:
        return gap_if_any(self.objective, self.bound)


@dataclass(frozen=True, eq=False)
class ResultData:
    """All that a result holds. The public `Result` adds saving, which needs the layers above."""

    status: str  # one of STATUSES
    objective: float | None  # None while no feasible point is known
    bound: float
    nodes: int
    splits: int
    seconds: float
    x: Floats | None = field(repr=False)
    problem: QP = field(repr=False)
    options: Options = field(repr=False)
    history: tuple[Progress, ...] = field(repr=False)
    rank_nodes: Integers = field(repr=False)
    rank_busy_seconds: Floats = field(repr=False)
    environment: Environment = field(repr=False)
    proof: Proof | None = field(repr=False)
    warnings: tuple[str, ...] = ()
    result_file: str | None = None
    search_id: str = field(default="", repr=False)  # shared by the stages of a resumed search
    violation: float | None = field(default=0.0, repr=False)  # of the rows at x
    gap_rule: str = field(default="given", repr=False)  # given, exact or default

    @property
    def instance(self) -> str:
        return self.problem.name

    @property
    def sense(self) -> str:
        return self.problem.sense

    @property
    def gap(self) -> float | None:
        return gap_if_any(self.objective, self.bound)

    @property
    def ranks(self) -> int:
        return len(self.rank_nodes)

    @property
    def variable_names(self) -> tuple[str, ...] | None:
        return self.problem.variable_names


JSON_KEYS = (
    *("instance", "status", "sense", "objective", "bound", "gap", "x", "nodes", "splits"),
    *("seconds", "ranks", "result_file", "variable_names", "warnings", "violation", "gap_rule"),
)


def json_object(run: Any) -> dict[str, Any]:
    """The object that `solve --json` prints, from anything with a result's attributes."""
    values = {key: json_number(getattr(run, key)) for key in JSON_KEYS if hasattr(run, key)}
    return values | {"x": None if run.x is None else run.x.tolist()}


def json_number(value: Any) -> Any:
    """JSON has no infinity, and strict readers refuse Python's spelling of it."""
    return None if isinstance(value, float) and not math.isfinite(value) else value
