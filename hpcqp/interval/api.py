"""`minimize_polynomial`: input, search, result."""

import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from hpcqp.interval.arithmetic import Interval, round_up
from hpcqp.interval.options import checked_options
from hpcqp.interval.problem import PolynomialProblem, from_boxqp, from_text
from hpcqp.interval.regions import hull, separate_groups
from hpcqp.interval.result import IntervalResult
from hpcqp.interval.run import Outcome, Run
from hpcqp.interval.search import Search
from hpcqp.interval.textbook import textbook_search
from hpcqp.model.environment import current_environment
from hpcqp.model.problem import QP, BoxQP, refuse_rows, simplest
from hpcqp.model.result import Progress
from hpcqp.support.arrays import Floats
from hpcqp.support.errors import InputError

_Polish = Callable[[Floats, Interval], Floats]


def minimize_polynomial(
    polynomial: str | QP,
    box: Mapping[str, Any] | None = None,
    *,
    sense: str | None = None,
    textbook: bool = False,
    tolerance: float | None = None,
    time_limit: float | None = None,
    node_limit: int | None = None,
    callback: Callable[[Progress], bool | None] | None = None,
) -> IntervalResult:
    """Enclose the global optimum of a polynomial on a box, and every point that attains it.

    >>> result = minimize_polynomial("x^4 - 2x^2", {"x": (-2, 2)})
    >>> result.bound <= -1 <= result.objective, len(result.regions)
    (True, 2)

    polynomial: a text, or a BoxQP, which brings its own box and sense.
    box: each variable's (lower, upper), as numbers or as exact texts such as "1/3".
    sense: "min" (the default) or "max".
    textbook: only what chapter 2 of the thesis does.
    tolerance: on |objective - bound| (1e-8); with `textbook`, on the boxes' width (0.01).
    time_limit, node_limit: seconds, and boxes to bound. These and Ctrl-C end the search
        with the enclosure so far, and the result's `status` says so.
    callback: gets a `Progress` after each step, and stops the search by returning True.
    """
    options = checked_options(textbook, tolerance, time_limit, node_limit)
    run = Run(_problem(polynomial, box, sense), options, callback)
    # Underflow is allowed for in the bounds, and a NaN after an overflow is never used as one.
    with _interrupts_noted(run), np.errstate(all="ignore"):
        if options.textbook:
            return _result(run, textbook_search(run), None, np.inf)
        search = Search(run)
        asked_gap = np.inf if tolerance is None else options.tolerance
        return _result(run, search.search(), search.polish, asked_gap)


def _problem(polynomial: Any, box: Any, sense: str | None) -> PolynomialProblem:
    if isinstance(polynomial, str):
        return from_text(polynomial, box, "min" if sense is None else sense)
    if isinstance(polynomial, QP):
        refuse_rows(polynomial, "the interval method")
        polynomial = simplest(polynomial)
    if not isinstance(polynomial, BoxQP):
        raise InputError(f"expected a text or a BoxQP, not {type(polynomial).__name__}")
    if box is not None or sense not in (None, polynomial.sense):
        raise InputError("a BoxQP brings its own box and sense")
    return from_boxqp(polynomial)


@contextmanager
def _interrupts_noted(run: Run) -> Iterator[None]:
    """Let Ctrl-C end the search between steps: within one, some boxes are in no list."""
    on_main_thread = threading.current_thread() is threading.main_thread()
    if not on_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield  # the caller has its own plans for the signal
        return
    signal.signal(signal.SIGINT, lambda *_: setattr(run, "interrupted", True))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _result(run: Run, outcome: Outcome, polish: _Polish | None, asked_gap: float) -> IntervalResult:
    problem, boxes = run.problem, outcome.boxes
    regions, points, values = [], [], []
    for group in separate_groups(boxes):
        region = hull(boxes, group)
        best = group[outcome.bounds[group].argmin()]
        x = (boxes.lower[best] + boxes.upper[best]) / 2
        if ((region.lower <= run.x) & (run.x <= region.upper)).all():
            x = run.x
        elif polish and outcome.status == "optimal" and not run.reason_to_stop(0):
            x = polish(x, region)
        point, value = run.offer(x)
        regions.append(np.stack(region, axis=-1))
        points.append(point)
        values.append(problem.sign * round_up(value) + 0.0)
    last = run.progress(float(outcome.bounds.min()), len(outcome.bounds))
    objective, status = problem.sign * run.objective + 0.0, outcome.status
    # The search allows a few last digits of the objective, and so does the default tolerance.
    if status == "optimal" and abs(objective - last.bound) > asked_gap:
        status = "precision_limit"
        run.warnings.append("doubles are too coarse at this size to show the tolerance asked for")
    if (is_empty := problem.domain.inner.lower > problem.domain.inner.upper).any():
        names = ", ".join(np.array(problem.variable_names)[is_empty])
        run.warnings.append(f"no double lies in the range of {names}; x holds the nearest one")
    if isinstance(problem.source, str) and not problem.used.all():
        idle = np.array(problem.variable_names)[~problem.used]
        run.warnings.append(f"the polynomial does not depend on {', '.join(idle)}")
    return IntervalResult(
        instance=problem.name,
        status=status,
        sense=problem.sense,
        objective=objective,
        bound=last.bound,
        nodes=last.nodes,
        splits=last.splits,
        first_stage_splits=outcome.first_stage_splits,
        seconds=last.seconds,
        variable_names=problem.variable_names,
        x=run.x,
        regions=np.array(regions),
        region_points=np.array(points),
        region_objectives=np.array(values),
        boxes=np.stack(boxes, axis=-1),
        problem=problem,
        options=run.options,
        history=(*run.history, last),
        environment=current_environment(),
        warnings=tuple(run.warnings),
    )
