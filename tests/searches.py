"""Searches driven by hand, a loan at a time, as the ranks of a job would drive them."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from hpcqp.model.options import Options
from hpcqp.parallel.run import prepare
from hpcqp.parallel.schedules import schedule_for
from hpcqp.parallel.team import Team
from hpcqp.search.borrower import Borrower
from hpcqp.search.state import Search


class MemorySpool:
    address = "memory"

    def __init__(self):
        self.bytes, self.lengths = bytearray(), {}

    def put(self, block):
        self.bytes += block
        return 7, len(self.bytes) - len(block)

    def sync(self):
        self.lengths[7] = len(self.bytes)

    def contents(self):
        return {"blocks": np.array(self.bytes, np.uint8), "block_pieces": np.array([[7, 0]])}


def new_search(problem, ranks=1, budget=1, **settings):
    options = Options(**settings)
    prepare(Team(), options)
    schedule = schedule_for(options, ranks)
    schedule.budget = budget
    return Search(problem, options, schedule)


def subtree_of(search):
    (part,) = search.parts.started.values()
    return part.subtree


def explored(search, lent, spool=None):
    part, loan = lent.part, replace(lent.loan, seconds=math.inf)  # its budget alone ends it
    lender = SimpleNamespace(
        recalls=False, poll=lambda: (part.subtree.value, math.inf), tell=lambda found: None
    )
    return Borrower(part.evaluator, search.options, search._schedule, loan, lender, spool).run()


def advance(search, nodes=math.inf):
    last = search.progress().nodes + nodes
    while (done := search.progress().nodes) < last and search.has_work:
        if lent := search.lend():
            search.graft(lent, explored(search, lent, search.spool), done % len(search.rank_nodes))
    return search
