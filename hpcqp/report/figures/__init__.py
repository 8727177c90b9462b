"""The figures of a report."""

from collections.abc import Sequence

from hpcqp.report.contents import Report
from hpcqp.report.figures.chart import Chart
from hpcqp.report.figures.comparisons import profile_charts, size_charts, speedup_charts
from hpcqp.report.figures.searches import rank_charts, search_charts


def charts(report: Report) -> list[Chart]:
    """Every figure for which the runs hold the data."""
    return [
        *speedup_charts(report),
        *profile_charts(report),
        *size_charts(report),
        *search_charts(report),
        *rank_charts(report),
    ]


def hints(drawn: Sequence[Chart]) -> list[str]:
    """What to run to get the comparisons that are absent."""
    needs = {
        "speed-up": "A speed-up figure needs a problem that branches, on three numbers of ranks.",
        "profile": "A performance profile needs two configurations run on the same three problems.",
    }
    return [hint for name, hint in needs.items() if all(chart.name != name for chart in drawn)]
