"""A table in no particular format: exact records for programs, columns of text for people."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

Record = dict[str, Any]


@dataclass(frozen=True)
class Column:
    heading: str
    key: str  # of the value by which the column sorts
    show: Callable[[Any], str] = str
    numeric: bool = True
    # For a cell that needs more of its record than the one value.
    compose: Callable[[Record], str] | None = None

    def text(self, record: Record) -> str:
        if record[self.key] is None:
            return "-"
        return self.compose(record) if self.compose else self.show(record[self.key])


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    fields: Sequence[str]  # the keys that CSV gives
    records: Sequence[Record]
    columns: Sequence[Column]
    notes: Sequence[str] = field(default=())

    @property
    def headings(self) -> list[str]:
        return [column.heading for column in self.columns]

    @property
    def rows(self) -> list[list[str]]:
        return [[column.text(record) for column in self.columns] for record in self.records]


METHOD = Column("method", "method", numeric=False)
RANKS = Column("ranks", "ranks", compose=lambda row: f"{'*' * row['oversubscribed']}{row['ranks']}")
SOLVED = Column("solved", "solved", compose=lambda row: f"{row['solved']}/{row['runs']}")


def ranks_note(records: Sequence[Record]) -> list[str]:
    if any(record["oversubscribed"] for record in records):
        return ["* More ranks than cores: such times do not show how the method scales."]
    return []
