"""What QUBO files and graphs share: `n m`, then m entries `i j value`, counted from 1."""

from dataclasses import dataclass

import numpy as np

from hpcqp.formats.spelling import error_at, spelled
from hpcqp.formats.table import Table
from hpcqp.support.arrays import Flags, Floats, Integers
from hpcqp.support.errors import InputError


@dataclass(frozen=True)
class Entries:
    table: Table
    rows: Integers  # counted from 0
    columns: Integers
    values: Floats

    def matrix(self) -> Floats:
        """The entries where they are listed, with repeats added up."""
        matrix = np.zeros((self.table.n, self.table.n))
        np.add.at(matrix, (self.rows, self.columns), self.values)
        return matrix

    def repeats(self, *, either_way: bool) -> Flags:
        """Which entries have a pair of indices that an earlier entry has."""
        i, j = self.rows, self.columns
        if either_way:
            i, j = np.minimum(i, j), np.maximum(i, j)
        repeated = np.ones(len(i), dtype=bool)
        repeated[np.unique(i * self.table.n + j, return_index=True)[1]] = False
        return repeated

    def all_listed_both_ways(self) -> bool:
        listed = np.zeros((self.table.n, self.table.n), dtype=bool)
        listed[self.rows, self.columns] = True
        return bool((self.rows != self.columns).any() and (listed == listed.T).all())

    def error(self, which: Flags, cause: str) -> InputError:
        k = int(which.argmax())
        return self.table.error(2 + 3 * k, f"({self.rows[k] + 1}, {self.columns[k] + 1}) {cause}")


def has_their_count(table: Table) -> bool:
    return len(table.values) > 1 and len(table.values) == 2 + 3 * table.values[1]


def has_their_lines(table: Table) -> bool:
    lengths = table.line_lengths
    return bool(lengths[0] == 2 and 2 * (lengths[1:] == 3).sum() >= len(lengths) - 1)


def read_entries(table: Table) -> Entries:
    _check_shape(table)
    triples = table.values[2:].reshape(-1, 3)
    indices = triples[:, :2]
    wrong = (indices < 1) | (indices > table.n) | (indices != np.floor(indices))
    if wrong.any():
        k, side = divmod(int(wrong.argmax()), 2)
        cause = f"index {spelled(indices[k, side])} is out of range"
        raise table.error(2 + 3 * k + side, f"{cause}: not a whole number from 1 to {table.n}")
    rows, columns = indices.T.astype(np.int32) - 1
    return Entries(table, rows, columns, triples[:, 2])


def _check_shape(table: Table) -> None:
    lengths = table.line_lengths
    if len(table.values) < 2 or table.values[1] < 0 or not table.values[1].is_integer():
        raise table.error(0, "the header must be `n m`: the numbers of variables and of entries")
    m = int(table.values[1])
    if lengths[0] == 2 and (len(lengths) == m + 1 or not has_their_count(table)):
        for row in 1 + np.flatnonzero(lengths[1:] != 3):
            cause = f"an entry is three numbers, `i j value`, but this line has {lengths[row]}"
            raise error_at(int(table.line_numbers[row]), cause)
    if not has_their_count(table):
        found = (len(table.values) - 2) / 3
        raise table.error(
            min(2 + 3 * m, len(table.values)),
            f"too {'few' if found < m else 'many'} numbers: the header `n m` announces {m} "
            f"entries `i j value`, but the file has {found:.10g}",
        )
