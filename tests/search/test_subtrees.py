"""A subtree is the unit of work: whatever its budget, the pieces make one proof."""

import pytest

import hpcqp
from hpcqp.model.environment import current_environment
from tests.searches import advance, explored, new_search
from tests.survival.running import SHORT, WEAK_OPTIONS, assert_sound


@pytest.mark.parametrize("budget", [1, 2, 7, 10**6])
def test_loans_of_any_budget_prove_the_optimum(budget):
    search = advance(new_search(SHORT, ranks=3, budget=budget, **WEAK_OPTIONS))
    result = search.result(current_environment())
    assert result.status == "optimal" and result.rank_nodes.sum() == result.nodes > 7
    assert_sound(result)


@pytest.mark.parametrize("budget", [1, 10**6])
def test_one_loan_or_one_a_node_is_the_serial_search(budget):
    serial = hpcqp.solve(SHORT, **WEAK_OPTIONS)
    lent = advance(new_search(SHORT, budget=budget, **WEAK_OPTIONS)).progress()
    assert lent[1:] == serial.history[-1][1:]


def test_the_bound_holds_while_pieces_are_out_and_they_return_in_any_order():
    search = advance(new_search(SHORT, ranks=4, budget=3, **WEAK_OPTIONS), 3)
    while loans := list(iter(search.lend, None)):
        for lent, piece in reversed([(lent, explored(search, lent)) for lent in loans]):
            assert_sound(search.result(current_environment()))
            search.graft(lent, piece, 1)
    assert search.result(current_environment()).status == "optimal"


def test_budgets_never_add_up_to_more_than_the_node_limit():
    search = advance(new_search(SHORT, budget=4, node_limit=10, **WEAK_OPTIONS), 4)
    assert [lent.loan.budget for lent in iter(search.lend, None)] == [4, 2]


def test_a_loan_that_is_lost_is_lent_again():
    search = advance(new_search(SHORT, **WEAK_OPTIONS), 3)
    search.reclaim(lost := search.lend())
    assert search.lend().loan.node.path == lost.loan.node.path
