"""What the interval method found, in the user's own sense."""

from dataclasses import dataclass, field

from hpcqp.interval.options import IntervalOptions
from hpcqp.interval.problem import PolynomialProblem
from hpcqp.model.environment import Environment
from hpcqp.model.result import Progress, relative_gap
from hpcqp.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class IntervalResult:
    """The optimum lies between `bound` and `objective`, and every optimal point in `regions`."""

    instance: str
    status: str  # optimal, precision_limit, time_limit, node_limit or interrupted
    sense: str
    objective: float
    bound: float
    nodes: int
    splits: int
    first_stage_splits: int
    seconds: float
    variable_names: tuple[str, ...] | None
    x: Floats = field(repr=False)
    regions: Floats = field(repr=False)  # [region, variable, lower or upper]
    region_points: Floats = field(repr=False)  # a good point in each region
    region_objectives: Floats = field(repr=False)  # and its value
    boxes: Floats = field(repr=False)  # [box, variable, lower or upper]; regions are their hulls
    problem: PolynomialProblem = field(repr=False)
    options: IntervalOptions = field(repr=False)
    history: tuple[Progress, ...] = field(repr=False)
    environment: Environment = field(repr=False)
    warnings: tuple[str, ...] = ()
    result_file: str | None = None

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)

    @property
    def labels(self) -> tuple[str, ...]:
        """The variables' names, or x1, x2, ... if they have none."""
        return self.variable_names or tuple(f"x{i + 1}" for i in range(len(self.x)))

    @property
    def ranks(self) -> int:
        return 1

    @property
    def violation(self) -> float:
        return 0.0

    @property
    def gap_rule(self) -> str:
        """The tolerance is the only rule here."""
        return "given"
