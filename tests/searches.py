"""Searches driven by hand, a loan at a time, as the ranks of a job would drive them."""

import math

from hpcqp.model.options import Options
from hpcqp.parallel.run import prepare
from hpcqp.parallel.schedules import schedule_for
from hpcqp.parallel.team import Team
from hpcqp.search.state import Search
from hpcqp.search.subtree import Borrower


def new_search(problem, ranks=1, budget=1, **settings):
    options = Options(**settings)
    prepare(Team(), options)
    schedule = schedule_for(options, ranks)
    schedule.budget = budget
    return Search(problem, options, schedule)


def explored(search, loan):
    def poll():
        return search.value, math.inf

    return Borrower(search._evaluator, search._schedule, loan, poll).run()


def advance(search, nodes=math.inf):
    last = search.progress().nodes + nodes
    while (done := search.progress().nodes) < last and (loan := search.lend()):
        search.graft(explored(search, loan), done % len(search.rank_nodes))
    return search
