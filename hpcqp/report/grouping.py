"""Which runs belong together: a problem is its hash, a method is its options."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any, TypeVar

from hpcqp.model.options import DEFAULT_GAPS, Options
from hpcqp.store.summaries import RunSummary
from hpcqp.store.sweep_runs import LIMITS, flag_text

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)

_DEFAULTS = {"result": asdict(Options()), "interval": {"textbook": False}}


@dataclass(frozen=True, order=True)
class Configuration:
    """A method on a number of ranks. Its runs on one problem are repeats."""

    method: str
    ranks: int

    def __str__(self) -> str:
        return f"{self.method}, {counted(self.ranks, 'rank')}"


@dataclass(frozen=True, eq=False)
class Entry:
    """A run with the labels that tell its problem and options from all others in a report."""

    run: RunSummary
    problem: str
    configuration: Configuration


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)


def by_problem(entries: Iterable[Entry]) -> dict[str, list[Entry]]:
    return grouped(entries, lambda entry: entry.run.problem_hash)


def by_configuration(entries: Iterable[Entry]) -> dict[Configuration, list[Entry]]:
    return dict(sorted(grouped(entries, lambda entry: entry.configuration).items()))


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def labelled(runs: Sequence[RunSummary]) -> list[Entry]:
    """The runs in reading order, each with its labels."""
    shared, raised = shared_settings(runs), with_raised_limits(runs)
    namesakes = grouped(runs, lambda run: run.instance)
    ambiguous = {name for name, group in namesakes.items() if _problem_count(group) > 1}
    entries = [
        Entry(
            run,
            f"{run.instance} #{run.problem_hash[:8]}"
            if run.instance in ambiguous
            else run.instance,
            Configuration(_method(run, shared[run.kind], run in raised), run.ranks),
        )
        for run in runs
    ]
    return sorted(entries, key=_reading_order)


def shared_settings(runs: Sequence[RunSummary]) -> dict[str, list[str]]:
    """For each kind of run, the settings that all have, which labels can therefore leave out."""
    return {
        kind: sorted(set.intersection(*(set(_settings(run)) for run in group)))
        for kind, group in grouped(runs, lambda run: run.kind).items()
    }


def with_raised_limits(runs: Sequence[RunSummary]) -> set[RunSummary]:
    """The runs of methods that stay one although their limits differ.

    A sweep that is continued with a higher limit keeps the runs that it had solved. They would
    have gone the same way under that limit, so they belong with the rest.
    """
    raised: set[RunSummary] = set()
    for group in grouped(runs, lambda run: _method(run, [], without_limits=True)).values():
        limits = set(map(_limits, group))
        highest = tuple(map(max, zip(*limits, strict=True)))
        trials = grouped(group, lambda run: (run.problem_hash, run.ranks, run.options.get("seed")))
        if (
            len(limits) > 1
            and all(run.solved or _limits(run) == highest for run in group)
            and all(len(set(map(_limits, trial))) == 1 for trial in trials.values())
        ):
            raised.update(group)
    return raised


def _limits(run: RunSummary) -> tuple[float, ...]:
    return tuple(run.options.get(name, math.inf) for name in LIMITS)


def _problem_count(runs: Iterable[RunSummary]) -> int:
    return len({run.problem_hash for run in runs})


def _method(run: RunSummary, shared: list[str], without_limits: bool) -> str:
    family = "interval" if run.kind == "interval" else str(run.options.get("relaxation"))
    settings = _settings(run, LIMITS if without_limits else ())
    return " ".join([family, *(setting for setting in settings if setting not in shared)])


def _settings(run: RunSummary, ignored: tuple[str, ...] = ()) -> list[str]:
    """The options that are not at their defaults. The seed only tells repeats apart."""
    defaults = _DEFAULTS[run.kind]
    usual_gaps = all(run.options.get(name) == gap for name, gap in DEFAULT_GAPS.items())
    if usual_gaps and run.options.get("gaps_given"):
        defaults = defaults | {"rel_gap": None}
    return [
        flag_text(name, value).removeprefix("--")
        for name, value in sorted(run.options.items())
        if name not in ("seed", "relaxation", "gaps_given", *ignored)
        and value != defaults.get(name)
    ]


def _reading_order(entry: Entry) -> tuple[Any, ...]:
    parts = re.split(r"([0-9]{1,18})", entry.problem)  # so that n9 comes before n10
    natural = [int(part) if place % 2 else part for place, part in enumerate(parts)]
    run = entry.run
    seed = str(run.options.get("seed", "")).zfill(20)
    return natural, entry.problem, entry.configuration, seed, run.created, run.result_file
