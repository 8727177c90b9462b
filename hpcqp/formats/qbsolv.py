"""qbsolv's format: `p qubo 0 n diagonals couplers`, then `i j q`. Each entry counts once."""

from itertools import chain

from hpcqp.formats import lists
from hpcqp.formats.entries import energy_problem
from hpcqp.formats.records import are_numbers, records
from hpcqp.formats.source import Source
from hpcqp.formats.spelling import error_at
from hpcqp.model.problem import QP
from hpcqp.support.errors import InputError


def read(source: Source) -> QP:
    found = (record for record in records(source) if record[1][0][0] not in "cC")
    line, words = next((r for r in found if r[1][0] in "pP" or are_numbers(r[1])), (0, []))
    if not words:
        raise InputError("the file holds no entries")
    if are_numbers(words):  # the entries alone, as dimod's COO files may be
        entries = lists.labelled(chain([(line, words)], found))
        return energy_problem(entries, has_spins=False)
    counts = [count for word in words[3:] if (count := lists.whole(word)) is not None]
    if len(words) != 6 or len(counts) != 3 or words[1].lower() != "qubo":
        raise error_at(line, "expected `p qubo 0 n diagonals couplers`")
    entries = lists.as_announced(lists.labelled(found), counts[0], sum(counts[1:]), first=0)
    return energy_problem(entries, has_spins=False)
