"""What a run found, in the user's own sense, scale and coordinates."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from hpcqp.model.environment import Environment
from hpcqp.model.options import Options
from hpcqp.model.problem import BoxQP
from hpcqp.model.proof_record import Proof
from hpcqp.support.arrays import Floats, Integers


def relative_gap(objective: float, bound: float) -> float:
    """The gap as reported. It is absolute below |objective| = 1, so always finite."""
    return abs(objective - bound) / max(abs(objective), 1.0)


class Progress(NamedTuple):
    """The state of a search after a node: one row of its history."""

    seconds: float
    nodes: int
    splits: int
    open_nodes: int
    objective: float
    bound: float

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)


@dataclass(frozen=True, eq=False)
class ResultData:
    """All that a result holds. The public `Result` adds saving, which needs the layers above."""

    status: str  # optimal, time_limit, node_limit or interrupted
    objective: float
    bound: float
    nodes: int
    splits: int
    seconds: float
    x: Floats = field(repr=False)
    problem: BoxQP = field(repr=False)
    options: Options = field(repr=False)
    history: tuple[Progress, ...] = field(repr=False)
    rank_nodes: Integers = field(repr=False)
    rank_busy_seconds: Floats = field(repr=False)
    environment: Environment = field(repr=False)
    proof: Proof | None = field(repr=False)
    warnings: tuple[str, ...] = ()
    result_file: str | None = None
    search_id: str = field(default="", repr=False)  # shared by the stages of a resumed search

    @property
    def instance(self) -> str:
        return self.problem.name

    @property
    def sense(self) -> str:
        return self.problem.sense

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)

    @property
    def ranks(self) -> int:
        return len(self.rank_nodes)

    @property
    def variable_names(self) -> tuple[str, ...] | None:
        return self.problem.variable_names


JSON_KEYS = (
    *("instance", "status", "sense", "objective", "bound", "gap", "x", "nodes", "splits"),
    *("seconds", "ranks", "result_file", "variable_names", "warnings"),
)


def json_object(run: Any) -> dict[str, Any]:
    """The object that `solve --json` prints, from anything with a result's attributes."""
    return {key: getattr(run, key) for key in JSON_KEYS} | {"x": run.x.tolist()}
