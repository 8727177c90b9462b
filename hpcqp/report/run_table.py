"""The table with a row for each run."""

from hpcqp.report.contents import Report
from hpcqp.report.grouping import Entry
from hpcqp.report.numbers import bound_text, gap_text, measure_text, objective_text, value_text
from hpcqp.report.table import METHOD, RANKS, Column, Record, Table, ranks_note

_FIELDS = (
    *("instance", "n", "sense", "method", "ranks", "seed", "status", "objective", "bound", "gap"),
    *("nodes", "splits", "seconds", "cores", "oversubscribed", "contradicted", "reference"),
    *("verdict", "settings", "problem_hash", "host", "job_id", "created", "version", "result_file"),
    *("rows", "nonzeros"),
)
_STATUS_NOTES = {
    "infeasible": "no point meets the constraints. That is proved, so the run counts as solved.",
    "precision_limit": "the search ended, but rounding keeps the gap above the one asked for. "
    "The bound holds; the run counts as unsolved.",
}


def run_table(report: Report) -> Table:
    contradicted = {run for found in report.contradictions for run in found.involved}
    records = [_record(report, entry, entry.run in contradicted) for entry in report.entries]
    notes = ranks_note(records)
    statuses = {record["status"] for record in records}
    notes += [f"{status}: {text}" for status, text in _STATUS_NOTES.items() if status in statuses]
    if any(entry.problem != entry.run.instance for entry in report.entries):
        notes.append("# Different problems share this name; the start of the hash follows it.")
    return Table("runs", "Runs", _FIELDS, records, _columns(report, records), notes)


def _record(report: Report, entry: Entry, contradicted: bool) -> Record:
    run, comparison = entry.run, report.comparisons.get(entry.run)
    derived = {
        "problem": entry.problem,
        "method": entry.configuration.method,
        "seed": run.options.get("seed"),
        "settings": " ".join(f"{name}={value}" for name, value in sorted(run.options.items())),
        "contradicted": contradicted,
        "reference": comparison.optimum if comparison else None,
        "verdict": str(comparison.verdict) if comparison else None,
        "alarming": contradicted or bool(comparison and comparison.disagrees),
        "run": run,
    }
    if not run.has_point:
        derived |= {"objective": None, "gap": None}
    return {key: getattr(run, key) for key in _FIELDS if key not in derived} | derived


def _columns(report: Report, records: list[Record]) -> list[Column]:
    seeds_differ = len({record["seed"] for record in records} - {None}) > 1
    reference = [
        Column("reference", "reference", value_text),
        Column("verdict", "verdict", numeric=False),
    ]
    check = Column("check", "contradicted", lambda bad: "CONTRADICTION" * bad, numeric=False)
    return [
        Column("instance", "problem", numeric=False),
        Column("n", "n"),
        Column("rows", "rows"),
        Column("nonzeros", "nonzeros"),
        Column("sense", "sense", numeric=False),
        METHOD,
        RANKS,
        *([Column("seed", "seed")] if seeds_differ else []),
        Column("status", "status", numeric=False),
        Column("objective", "objective", compose=lambda row: objective_text(row["run"])),
        Column("bound", "bound", compose=lambda row: bound_text(row["run"])),
        Column("gap", "gap", gap_text),
        Column("nodes", "nodes"),
        Column("time (s)", "seconds", measure_text),
        *(reference if report.comparisons else []),
        *([check] if report.contradictions else []),
    ]
