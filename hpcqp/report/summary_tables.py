"""The tables of statistics: by configuration, and by number of ranks."""

from collections.abc import Callable
from dataclasses import asdict, fields

from hpcqp.report.contents import Report
from hpcqp.report.numbers import count_text, measure_text
from hpcqp.report.scaling import ScalingPoint
from hpcqp.report.statistics import SHIFT_NODES, SHIFT_SECONDS, Summary, summaries
from hpcqp.report.table import METHOD, RANKS, SOLVED, Column, Record, Table, ranks_note


def summary_table(report: Report) -> Table:
    records = [asdict(summary) for summary in summaries(report.entries)]
    columns = [
        METHOD,
        RANKS,
        Column("problems", "problems"),
        SOLVED,
        Column("mean time (s)", "mean_seconds", compose=_mean_time),
        Column("mean nodes", "mean_nodes", measure_text),
        Column("total time (s)", "total_seconds", measure_text),
    ]
    notes = [
        f"Means are geometric, shifted by {SHIFT_SECONDS:g} s and {SHIFT_NODES:g} nodes. "
        "Unsolved runs are charged their time limit."
    ]
    if any(record["underestimated"] for record in records):
        notes.append("> An unsolved run had no time limit, and is charged the time that it took.")
    problems = len({entry.run.problem_hash for entry in report.entries})
    if any(record["problems"] < problems for record in records):
        advice = "do not compare their means."
        if records[0]["mean_seconds_on_shared"] is not None:
            columns.append(Column("shared time (s)", "mean_seconds_on_shared", measure_text))
            advice = "compare by shared time, the mean on the problems that all ran."
        notes.append(f"The configurations ran different problems: {advice}")
    keys = [part.name for part in fields(Summary)]
    title = "Summary by configuration"
    return Table("summary", title, keys, records, columns, notes + ranks_note(records))


def scaling_table(report: Report) -> Table:
    records = [asdict(point) for series in report.scaling for point in series]
    repeated = any(record["runs"] > 1 for record in records)
    time_range = Column("range (s)", "min_seconds", compose=_range("seconds", measure_text))
    speedup_range = Column("range", "min_speedup", compose=_range("speedup", "{:.2f}".format))
    columns = [
        Column("instance", "problem", numeric=False),
        METHOD,
        RANKS,
        SOLVED,
        Column("splits", "median_splits", count_text),
        Column("nodes", "median_nodes", count_text),
        Column("time (s)", "median_seconds", measure_text),
        *([time_range] if repeated else []),
        Column("speed-up", "speedup", "{:.2f}".format),
        *([speedup_range] if repeated else []),
        Column("efficiency", "efficiency", "{:.0%}".format),
    ]
    notes = ["Medians over repeats; a range runs from the least to the most."] if repeated else []
    if any(record["speedup"] is None for record in records):
        notes.append("A row with an unsolved run has no speed-up; that run is charged its limit.")
    if any(record["speedup"] and record["efficiency"] is None for record in records):
        notes.append("There is no efficiency where a run, or its baseline, never branched.")
    if any(record["baseline_ranks"] not in (1, None) for record in records):
        columns.append(Column("baseline ranks", "baseline_ranks"))
        notes.append("Speed-up is against the fewest ranks on which every repeat was solved.")
    keys = [part.name for part in fields(ScalingPoint)]
    return Table("scaling", "Scaling", keys, records, columns, notes + ranks_note(records))


def _mean_time(record: Record) -> str:
    return ">" * record["underestimated"] + measure_text(record["mean_seconds"])


def _range(quantity: str, show: Callable[[float], str]) -> Callable[[Record], str]:
    return lambda row: f"{show(row[f'min_{quantity}'])} to {show(row[f'max_{quantity}'])}"
