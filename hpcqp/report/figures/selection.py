"""Choosing what to draw, so that a figure stays legible however many runs there are."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

from hpcqp.report.figures.chart import COLOURS, series_style
from hpcqp.report.grouping import Configuration, Entry, by_problem

Item = TypeVar("Item")

MOST_SERIES = 12


def hardest_problems(entries: Iterable[Entry], count: int) -> list[list[Entry]]:
    """The runs of the problems that took the most nodes."""

    def effort(runs: list[Entry]) -> tuple[int, float]:
        return max((entry.run.nodes, entry.run.seconds) for entry in runs)

    return sorted(by_problem(entries).values(), key=effort, reverse=True)[:count]


def typical(repeats: Sequence[Entry]) -> Entry:
    """The repeat with the median time; the slower of two."""
    return sorted(repeats, key=lambda entry: entry.run.seconds)[len(repeats) // 2]


def evenly(items: Sequence[Item], most: int) -> list[Item]:
    """At most so many, with the first and the last among them."""
    if len(items) <= most:
        return list(items)
    return [items[round(step * (len(items) - 1) / (most - 1))] for step in range(most)]


def shown_of(shown: int, total: int, what: str) -> str:
    return f"Shown: {shown} of {total} {what}." if shown < total else ""


def styles(
    drawn: Iterable[Configuration], entries: Sequence[Entry]
) -> dict[Configuration, dict[str, Any]]:
    """A configuration looks the same in every figure, as long as the colours suffice."""
    everywhere = {entry.configuration for entry in entries}
    ordered = sorted(everywhere if len(everywhere) <= len(COLOURS) else drawn)
    return {configuration: series_style(place) for place, configuration in enumerate(ordered)}
