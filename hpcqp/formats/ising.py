"""Ising lists, as Qubist's .qh: `n m`, then `i i h` and `i j J`. Minimise the energy of spins."""

from hpcqp.formats import lists
from hpcqp.formats.entries import energy_problem
from hpcqp.formats.records import after_titles, records
from hpcqp.formats.source import Source
from hpcqp.model.problem import QP


def read(source: Source) -> QP:
    header, found = lists.split_header(after_titles(records(source)))
    entries = lists.labelled(found)
    if header:
        entries = lists.as_announced(entries, *header, first=0)
    return energy_problem(entries, has_spins=True)
