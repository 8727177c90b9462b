"""Comparing runs with known optima."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from pathlib import Path, PureWindowsPath

from hpcqp.formats.catalogue import instance_name
from hpcqp.report.contradictions import passes
from hpcqp.report.reference_file import KnownOptimum
from hpcqp.store.summaries import RunSummary

_PUBLISHED_PRECISION = 5e-9  # half a unit of the ninth digit, to which optima are published


class Verdict(StrEnum):
    AGREES = "agrees"
    ROUNDED = "agrees if rounded"
    BOUND_WRONG = "BOUND EXCLUDES IT"
    OBJECTIVE_BETTER = "OBJECTIVE BEATS IT"
    UNKNOWN = "not known"
    AMBIGUOUS = "ambiguous"
    OTHER_SENSE = "other sense"
    UNLISTED = "not listed"


@dataclass(frozen=True)
class Comparison:
    verdict: Verdict
    optimum: float | None = None

    @property
    def disagrees(self) -> bool:
        return self.verdict in (Verdict.BOUND_WRONG, Verdict.OBJECTIVE_BETTER)


def compare(
    runs: Sequence[RunSummary], optima: Sequence[KnownOptimum]
) -> dict[RunSummary, Comparison]:
    """Match each run by name and sense, and see whether its enclosure holds the optimum."""
    by_name = defaultdict(list)
    for known in optima:
        file = Path(PureWindowsPath(known.name).name)  # which splits at either kind of slash
        for name in {known.name, file.name, instance_name(file)}:
            by_name[name].append(known)
    return {run: _comparison(run, by_name[run.instance]) for run in runs}


def _comparison(run: RunSummary, namesakes: list[KnownOptimum]) -> Comparison:
    matches = [known for known in namesakes if known.sense in (run.sense, None)]
    if not matches:
        return Comparison(Verdict.OTHER_SENSE if namesakes else Verdict.UNLISTED)
    values = {known.value for known in matches if known.value is not None}
    if len(values) != 1:
        return Comparison(Verdict.AMBIGUOUS if values else Verdict.UNKNOWN)
    written = values.pop()
    optimum = float(written)
    verdict = _verdict(run, optimum, _PUBLISHED_PRECISION * abs(optimum))
    if verdict != Verdict.AGREES and _verdict(run, optimum, _rounding(written)) == Verdict.AGREES:
        verdict = Verdict.ROUNDED
    return Comparison(verdict, optimum)


def _verdict(run: RunSummary, optimum: float, slack: float) -> Verdict:
    if passes(optimum, run.bound, run.sense, slack):
        return Verdict.BOUND_WRONG
    if passes(run.objective, optimum, run.sense, slack):
        return Verdict.OBJECTIVE_BETTER
    return Verdict.AGREES


def _rounding(written: Decimal) -> float:
    """Half a unit of the last decimal written. A whole number is taken to be exact."""
    if written == written.to_integral_value():
        return 0.0
    return 0.5 * 10.0 ** int(written.as_tuple().exponent)
