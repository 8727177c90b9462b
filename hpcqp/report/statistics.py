"""Which configuration won: shifted geometric means and performance profiles."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean, median

from hpcqp.report.grouping import Configuration, Entry, by_configuration, by_problem
from hpcqp.store.summaries import RunSummary

# The shifts keep problems that close at once from deciding a mean.
SHIFT_SECONDS = 1.0
SHIFT_NODES = 10.0
# Stands in for a time of zero in ratios and on logarithmic axes.
SHORTEST_SECONDS = 1e-6


@dataclass(frozen=True)
class Summary:
    """One configuration over all its problems."""

    method: str
    ranks: int
    problems: int
    runs: int
    solved: int
    mean_seconds: float
    mean_seconds_on_shared: float | None  # on the problems that every configuration ran
    mean_nodes: float
    total_seconds: float
    underestimated: bool  # some unsolved run had no time limit to be charged
    oversubscribed: bool


@dataclass(frozen=True)
class Profiles:
    """For each configuration, its time on each problem over the best time; inf if unsolved."""

    problems: int
    ratios: dict[Configuration, list[float]]


def charged_seconds(run: RunSummary) -> float:
    """An unsolved run is charged its time limit or, if it had none, the time that it took."""
    return run.seconds if run.solved or not _has_limit(run) else run.options["time_limit"]


def summaries(entries: Sequence[Entry]) -> list[Summary]:
    groups = by_configuration(entries)
    shared = set.intersection(*(set(by_problem(group)) for group in groups.values()))
    return [_summary(configuration, group, shared) for configuration, group in groups.items()]


def performance_profiles(entries: Sequence[Entry]) -> Profiles | None:
    """Dolan and Moré's ratios, on problems that all the compared configurations ran."""
    times = {
        configuration: {key: _time_to_solve(repeats) for key, repeats in by_problem(group).items()}
        for configuration, group in by_configuration(entries).items()
    }
    compared, problems = _comparable({key: set(row) for key, row in times.items()})
    if len(compared) < 2:
        return None
    best = {problem: min(times[key][problem] for key in compared) for problem in problems}
    ratios = {
        key: sorted(
            times[key][problem] / best[problem] if best[problem] < math.inf else math.inf
            for problem in problems
        )
        for key in sorted(compared)
    }
    return Profiles(len(problems), ratios)


def _has_limit(run: RunSummary) -> bool:
    return run.options.get("time_limit", math.inf) < math.inf


def _summary(configuration: Configuration, entries: list[Entry], shared: set[str]) -> Summary:
    runs = [entry.run for entry in entries]
    on_shared = [entry for entry in entries if entry.run.problem_hash in shared]
    return Summary(
        method=configuration.method,
        ranks=configuration.ranks,
        problems=len(by_problem(entries)),
        runs=len(runs),
        solved=sum(run.solved for run in runs),
        mean_seconds=_shifted_mean(entries, charged_seconds, SHIFT_SECONDS),
        mean_seconds_on_shared=(
            _shifted_mean(on_shared, charged_seconds, SHIFT_SECONDS) if shared else None
        ),
        mean_nodes=_shifted_mean(entries, lambda run: run.nodes, SHIFT_NODES),
        total_seconds=math.fsum(run.seconds for run in runs),
        underestimated=any(not run.solved and not _has_limit(run) for run in runs),
        oversubscribed=any(run.oversubscribed for run in runs),
    )


def _shifted_mean(
    entries: Iterable[Entry], measure: Callable[[RunSummary], float], shift: float
) -> float:
    """The shifted geometric mean, in which a problem counts once however often it was run."""
    logarithms = [
        fmean(math.log1p(measure(entry.run) / shift) for entry in repeats)
        for repeats in by_problem(entries).values()
    ]
    return shift * math.expm1(fmean(logarithms))


def _time_to_solve(repeats: Iterable[Entry]) -> float:
    times = [entry.run.seconds if entry.run.solved else math.inf for entry in repeats]
    return max(median(times), SHORTEST_SECONDS)


def _comparable(ran: dict[Configuration, set[str]]) -> tuple[list[Configuration], set[str]]:
    """The configurations that allow the most comparisons, and their shared problems.

    One that would cost more than half of the problems is left out, so that a stray trial
    does not shrink the comparison of two full sets.
    """
    widest_first = sorted(ran, key=lambda key: -len(ran[key]))
    choices = []
    for anchor in widest_first:
        compared, problems = [anchor], ran[anchor]
        for other in widest_first:
            if other != anchor and 2 * len(problems & ran[other]) >= len(ran[anchor]):
                compared.append(other)
                problems = problems & ran[other]
        choices.append((compared, problems))
    return max(choices, key=lambda choice: (len(choice[0]) - 1) * len(choice[1]))
