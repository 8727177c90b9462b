"""Everything that a report says, before it is given a format."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from hpcqp.report.collect import Collection
from hpcqp.report.contradictions import Contradiction, contradictions
from hpcqp.report.grouping import (
    Entry,
    counted,
    grouped,
    labelled,
    shared_settings,
    with_raised_limits,
)
from hpcqp.report.reference import Comparison, Verdict, compare
from hpcqp.report.reference_file import KnownOptimum
from hpcqp.report.scaling import ScalingPoint, scaling_series
from hpcqp.store.summaries import RunSummary

_MOST_NAMED = 5


@dataclass(frozen=True)
class Report:
    collection: Collection
    optima: Sequence[KnownOptimum] | None = None

    @cached_property
    def entries(self) -> list[Entry]:
        return labelled(self.collection.runs)

    @cached_property
    def scaling(self) -> list[list[ScalingPoint]]:
        return scaling_series(self.entries)

    @cached_property
    def contradictions(self) -> list[Contradiction]:
        # An earlier file adds no time to the statistics, but its bound must hold as well.
        return contradictions([*self.collection.runs, *self.collection.superseded])

    @cached_property
    def comparisons(self) -> dict[RunSummary, Comparison]:
        runs = [entry.run for entry in self.entries]
        return {} if self.optima is None else compare(runs, self.optima)

    @cached_property
    def alarms(self) -> list[str]:
        """Signs that a result is wrong."""
        disagreements = [
            f"DISAGREEMENT on {run.instance} ({run.sense}): the reference optimum "
            f"{comparison.optimum!r} is not between the objective {run.objective!r} and the "
            f"bound {run.bound!r} in {run.result_file}. One of them is wrong, or the reference "
            "means another problem of that name."
            for run, comparison in self.comparisons.items()
            if comparison.disagrees
        ]
        return [*map(str, self.contradictions), *disagreements]

    @cached_property
    def warnings(self) -> list[str]:
        """What the tables lack, and what the runs themselves warned of."""
        warned = [(text, entry) for entry in self.entries for text in entry.run.warnings]
        return [
            *absences(self.collection),
            *self._reference_warnings(),
            *(
                f"{_some([entry.problem for _, entry in pairs])}: {text}"
                for text, pairs in grouped(warned, lambda pair: pair[0]).items()
            ),
        ]

    @cached_property
    def notes(self) -> list[str]:
        """The outcome in a line, and the circumstances that a paper must state."""
        runs = self.collection.runs
        problems = counted(len({run.problem_hash for run in runs}), "problem")
        solved = sum(run.solved for run in runs)
        notes = [f"{solved} of {counted(len(runs), 'run')} solved, on {problems}."]
        statuses = Counter(run.status for run in runs)
        if set(statuses) != {"optimal"}:
            listed = ", ".join(f"{status}: {count}" for status, count in statuses.most_common())
            notes.append(f"By status, {listed}.")
        if self.comparisons:
            tally = Counter(comparison.verdict for comparison in self.comparisons.values())
            listed = ", ".join(
                f"{verdict}: {tally[verdict]}" for verdict in Verdict if tally[verdict]
            )
            notes.append(f"Against the reference, {listed}.")
        for kind, settings in shared_settings(runs).items():
            if settings:
                command = "interval" if kind == "interval" else "solve"
                notes.append(f"Every {command} run had: {' '.join(settings)}.")
        if with_raised_limits(runs):
            notes.append("Runs solved within a lower limit count with those that had a higher one.")
        if earlier := len(self.collection.superseded):
            notes.append(f"Left out: {counted(earlier, 'earlier file')} of resumed or copied runs.")
        versions, hosts = [run.version for run in runs], [run.host for run in runs]
        return [*notes, f"Run with hpcqp {_some(versions)} on {_some(hosts)}."]

    def _reference_warnings(self) -> Iterator[str]:
        causes = {
            Verdict.ROUNDED: "agrees with the reference only if that was rounded to its few digits",
            Verdict.AMBIGUOUS: "not compared: the reference has several optima under this name",
            Verdict.OTHER_SENSE: "not compared: the reference has only the other sense",
        }
        runs = grouped(self.comparisons, lambda run: self.comparisons[run].verdict)
        for verdict, cause in causes.items():
            if verdict in runs:
                yield f"{_some([run.instance for run in runs[verdict]])}: {cause}"
        if set(runs) == {Verdict.UNLISTED}:
            yield "the reference lists none of these instances"


def absences(collection: Collection) -> list[str]:
    return [
        *(f"skipped {cause}" for cause in collection.skipped),
        *(f"missing run: {description}" for description in collection.missing),
    ]


def _some(names: Sequence[str]) -> str:
    distinct = list(dict.fromkeys(names))
    more = len(distinct) - _MOST_NAMED
    return ", ".join(distinct[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
