"""The tree of one part of the graph, whose nodes fix the products along edges."""

import math
from fractions import Fraction

import numpy as np

from hpcqp.model.graph import MOST_TOTAL_WEIGHT, Graph
from hpcqp.model.matrices import MOST_DENSE_VARIABLES
from hpcqp.model.proof_record import Rule
from hpcqp.proof.bound import Weakest, tree_bound
from hpcqp.proof.exact import Objective
from hpcqp.proof.reader import Reader
from hpcqp.proof.rejection import Rejection, require
from hpcqp.proof.sparse.elimination import eliminated_minimum
from hpcqp.support.arrays import Integers


def graph_bound(graph: Graph, reader: Reader) -> Weakest:
    weakest, pending = Weakest(), [dict[int, int]()]  # each with its fixed edges
    while pending:
        fixed, (rule, edge) = pending.pop(), reader.step()
        require(rule == Rule.PAIR or edge == -1, f"node {reader.node}: only PAIR takes an edge")
        if rule == Rule.DENSE:
            require(graph.n <= MOST_DENSE_VARIABLES + 1, "a part is too large for DENSE")
            reader.branch(1)
            problem = graph.as_problem()
            found, _ = tree_bound(problem, Objective(problem), np.zeros(0), reader)
            weakest = min(weakest, found)
            continue
        try:
            if rule == Rule.PAIR:
                _check_pair(graph, edge, fixed)
                pending += [fixed | {edge: 1}, fixed | {edge: -1}]
            elif (bound := _leaf_bound(graph, rule, fixed, reader)) is not None:
                weakest = min(weakest, Weakest(graph.unit * bound, reader.node))
        except Rejection as cause:
            raise Rejection(f"node {reader.node}: {cause}") from None
        reader.branch(2 * (rule == Rule.PAIR))
    if isinstance(weakest.bound, Fraction) and not graph.squares.any():
        return weakest._replace(bound=graph.unit * _on_lattice(graph, weakest.bound / graph.unit))
    return weakest


def _check_pair(graph: Graph, edge: int, fixed: dict[int, int]) -> None:
    require(0 <= edge < len(graph.weights), f"there is no edge {edge}")
    require(edge not in fixed, f"edge {edge} is already fixed")
    ends = [graph.first[edge], graph.second[edge]]
    require(not graph.squares[ends].any(), f"an end of edge {edge} is not two-valued")


def _leaf_bound(graph: Graph, rule: int, fixed: dict[int, int], reader: Reader) -> int | None:
    """None if another rank checks it."""
    if rule == Rule.BLOCK:
        return None
    if rule == Rule.ELIMINATE:
        order = reader.take("orders", graph.n)
        return eliminated_minimum(graph, order) if reader.is_my_turn() else None
    require(rule == Rule.CYCLES, f"there is no rule {rule} for a graph")
    count = reader.one("cycle_counts")
    lengths, weights = reader.take("cycle_lengths", count), reader.take("cycle_weights", count)
    require((lengths > 0).all(), "a cycle has no edges")
    edges = reader.take("cycle_edges", sum(lengths.tolist()))
    return _cycle_bound(graph, fixed, lengths, weights, edges) if reader.is_my_turn() else None


def _cycle_bound(
    graph: Graph, fixed: dict[int, int], lengths: Integers, weights: Integers, signed: Integers
) -> int:
    """With y_e the product along edge e, each cycle says sum sign_e y_e <= its length - 2.

    At a corner of the cube the y_e of a cycle multiply to 1, so not all can equal signs that
    multiply to -1. The sum is linear in each variable, so the inequality holds inside too.
    """
    m, cycles = len(graph.weights), np.repeat(np.arange(len(lengths)), lengths)
    require(((signed >= -m) & (signed <= m) & (signed != 0)).all(), "a cycle has no such edge")
    require((weights >= 0).all(), "a cycle has a negative weight")
    require(weights.astype(float) @ lengths < MOST_TOTAL_WEIGHT / 2, "the cycles' weights overflow")
    is_odd = np.bincount(cycles[signed < 0], minlength=len(lengths)) % 2
    require(is_odd.all(), "a cycle has an even number of minus signs")
    edges = np.abs(signed) - 1
    ends = np.sort(
        np.concatenate([cycles * graph.n + end[edges] for end in (graph.first, graph.second)])
    )
    require(np.array_equal(ends[::2], ends[1::2]), "a cycle is not closed")

    costs = graph.weights.copy()
    np.add.at(costs, edges, np.sign(signed) * weights[cycles])
    least = -np.abs(costs)
    least[list(fixed)] = costs[list(fixed)] * np.array(list(fixed.values()), int)
    return int(least.sum()) - int(weights @ (lengths - 2))


def _on_lattice(graph: Graph, bound: Fraction) -> int:
    """Flipping some vertices takes off twice their edges, less four times those among them."""
    totals = np.zeros(graph.n, np.int64)
    for ends in (graph.first, graph.second):
        np.add.at(totals, ends, graph.weights)
    step = math.gcd(4 * int(np.gcd.reduce(graph.weights)), 2 * int(np.gcd.reduce(totals)))
    origin = int(graph.weights.sum())
    return origin + step * math.ceil((bound - origin) / step)
