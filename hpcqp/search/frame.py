"""What a search fixes once, before its root, and every rank and later stage must share."""

from dataclasses import dataclass

from hpcqp.model.problem import QP, row_count
from hpcqp.model.proof_record import Combination
from hpcqp.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Frame:
    lower: Floats  # the root box: finite, and around every feasible point
    upper: Floats
    derivations: tuple[Combination, ...] = ()  # of the ends that are not the problem's own
    refutation: Combination | None = None  # if there is no point; the box is then a stand-in
    offset: float = 0.0  # taken from every value, so that doubles resolve a huge objective


def frame_of(problem: QP) -> Frame:
    """Raises InputError if the feasible set is unbounded."""
    if not row_count(problem):
        return Frame(problem.lower, problem.upper)
    from hpcqp.search.rows.derivation import derived_frame

    return derived_frame(problem)
