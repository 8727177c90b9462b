"""A result as text and as JSON. Printed enclosures are rounded outwards, so they still hold."""

from collections.abc import Iterator
from typing import Any

from hpcqp.interval.result import IntervalResult
from hpcqp.model.result import Progress, json_object
from hpcqp.support.text import outward

_SHOWN_REGIONS = 8
_SHOWN_VARIABLES = 12


def interval_json(result: IntervalResult) -> dict[str, Any]:
    arrays = ("regions", "region_points", "region_objectives")
    extra = {key: getattr(result, key).tolist() for key in arrays}
    return json_object(result) | {"first_stage_splits": result.first_stage_splits} | extra


def progress_line(now: Progress) -> str:
    assert now.objective is not None  # a box always has a point
    enclosure = _enclosure(*sorted((now.bound, now.objective)), digits=10)
    return f"{now.seconds:7.1f} s {now.nodes:>10} boxes {now.open_nodes:>9} open  {enclosure}"


def summary_lines(result: IntervalResult) -> Iterator[str]:
    stem = "Minim" if result.sense == "min" else "Maxim"
    stages = f"{result.first_stage_splits} + {result.splits - result.first_stage_splits} splits"
    yield f"{stem}ise   {result.instance}"
    yield f"Status     {result.status}"
    yield f"{stem}um    in {_enclosure(*sorted((result.bound, result.objective)), digits=15)}"
    yield f"Search     {result.nodes} boxes, {stages} in the two stages, {result.seconds:.2f} s"
    count = len(result.regions)
    places = "this region" if count == 1 else f"one of {count} regions"
    yield f"Every {stem.lower()}iser lies in {places}:"
    best_first = (result.problem.sign * result.region_objectives).argsort(kind="stable")
    for region in sorted(best_first[:_SHOWN_REGIONS]):
        yield from _region_lines(result, region)
    if count > _SHOWN_REGIONS:
        yield f"  and {count - _SHOWN_REGIONS} more, in the result file"
    if result.result_file:
        yield f"Result     {result.result_file}"


def _region_lines(result: IntervalResult, region: int) -> Iterator[str]:
    yield f"  {region + 1}. value {result.region_objectives[region]:.12g}"
    labels = result.labels[:_SHOWN_VARIABLES]
    width = max(map(len, labels))
    for i, label in enumerate(labels):
        edge = _enclosure(*result.regions[region, i], digits=10)
        yield f"     {label:<{width}} = {result.region_points[region, i]:<15.10g} in {edge}"
    if len(result.labels) > len(labels):
        yield f"     and {len(result.labels) - len(labels)} more variables"


def _enclosure(lower: float, upper: float, *, digits: int) -> str:
    return f"[{outward(lower, 'min', digits)}, {outward(upper, 'max', digits)}]"
