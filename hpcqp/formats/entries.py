"""Lists of entries `i j value`, and the usual one: `n m`, then m entries counted from 1."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hpcqp.formats.spelling import error_at, spelled
from hpcqp.formats.sums import Sum
from hpcqp.formats.table import Table
from hpcqp.model import matrices
from hpcqp.model.problem import QP
from hpcqp.model.validation import check_size
from hpcqp.support import notices
from hpcqp.support.arrays import Flags, Integers
from hpcqp.support.errors import InputError


@dataclass(frozen=True)
class Entries:
    n: int
    labels: tuple[str, ...]  # of the variables, as the file has them
    rows: Integers  # counted from 0
    columns: Integers
    values: Any  # doubles, or objects if there are whole numbers that no double holds
    line_of: Callable[[int], int]

    def counted(self, *, twice: bool) -> Any:
        """The values, with those off the diagonal doubled if they stand for two."""
        return self.values * (1 + (self.rows != self.columns)) if twice else self.values

    def repeats(self, *, either_way: bool) -> Flags:
        """Which entries have a pair of indices that an earlier entry has."""
        i, j = self.rows, self.columns
        if either_way:
            i, j = np.minimum(i, j), np.maximum(i, j)
        repeated = np.ones(len(i), dtype=bool)
        repeated[np.unique(i.astype(np.int64) * self.n + j, return_index=True)[1]] = False
        return repeated

    def all_listed_both_ways(self) -> bool:
        listed = matrices.summed(self.n, self.rows, self.columns, np.ones(len(self.rows), bool))
        return bool((self.rows != self.columns).any()) and matrices.are_equal(listed, listed.T)

    def error(self, which: Flags, cause: str) -> InputError:
        k = int(which.argmax())
        pair = f"({self.labels[self.rows[k]]}, {self.labels[self.columns[k]]})"
        return error_at(self.line_of(k), f"{pair} {cause}")


def energy_problem(entries: Entries, *, has_spins: bool) -> QP:
    """Minimise the sum of the entries as an annealer would: `i i value` is a linear term."""
    check_size(entries.n)
    if (repeats := entries.repeats(either_way=True)).any():
        notices.warn(str(entries.error(repeats, "is listed again; repeated entries add up")))
    function, alone = Sum(), entries.rows == entries.columns
    function.extend_exactly(entries.values[alone], entries.rows[alone])
    function.extend_exactly(entries.values[~alone], entries.rows[~alone], entries.columns[~alone])
    box = {"lower": -1} if has_spins else {"binary": True}
    return function.problem(entries.n, variable_names=entries.labels, **box)


def has_their_count(table: Table) -> bool:
    return len(table.values) > 1 and len(table.values) == 2 + 3 * table.values[1]


def has_their_lines(table: Table) -> bool:
    lengths = table.line_lengths
    return bool(lengths[0] == 2 and 2 * (lengths[1:] == 3).sum() >= len(lengths) - 1)


def read_entries(table: Table, *, may_lack_values: bool = False) -> Entries:
    lengths = table.line_lengths
    has_pairs = may_lack_values and (lengths == 2).all() and table.values[1] == len(lengths) - 1
    if not has_pairs:
        _check_shape(table)
    width = 2 if has_pairs else 3
    indices = table.values[2:].reshape(-1, width)[:, :2]
    wrong = (indices < 1) | (indices > table.n) | (indices != np.floor(indices))
    if wrong.any():
        k, side = divmod(int(wrong.argmax()), 2)
        cause = f"index {spelled(indices[k, side])} is out of range"
        hint = "; --format ising and --format edges may count from 0" * (indices.min() == 0).item()
        cause += f": not a whole number from 1 to {table.n}{hint}"
        raise table.error(2 + width * k + side, cause)
    rows, columns = indices.T.astype(np.int32) - 1
    values = np.ones(len(rows)) if has_pairs else table.exact[4::3]
    labels = tuple(str(i + 1) for i in range(table.n))
    return Entries(table.n, labels, rows, columns, values, lambda k: table.line_of(2 + width * k))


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
