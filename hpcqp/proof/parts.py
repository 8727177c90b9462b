"""The bound that a whole proof gives: the sum of its parts' bounds."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from hpcqp.model.matrices import MOST_DENSE_VARIABLES, nonzeros
from hpcqp.model.problem import QP, row_count, stacked_rows
from hpcqp.model.proof_record import Proof
from hpcqp.model.restriction import restricted
from hpcqp.proof.bound import Weakest, tree_bound
from hpcqp.proof.exact import Objective
from hpcqp.proof.reader import Reader, Turns
from hpcqp.proof.rejection import require, whole_numbers
from hpcqp.proof.sparse.reductions import reduced
from hpcqp.proof.sparse.spins import stated_graph
from hpcqp.proof.sparse.tree import graph_bound
from hpcqp.support.arrays import Floats, Integers


class Findings(NamedTuple):
    """One rank's. f does not go below the constant plus each part's least bound on any rank."""

    constant: Fraction
    parts: list[Weakest]
    reach: Floats  # the largest size of each variable on the feasible set


def findings_of(problem: QP, f: Objective, proof: Proof, turns: Turns | None = None) -> Findings:
    reader, labels = Reader(proof, turns), whole_numbers("parts", proof.parts, 1)
    require((labels >= 0).all(), "a part has a negative number")
    if len(whole_numbers("graph_exponent", proof.graph_exponent, 1)):
        constant, parts, reach = _of_graph(problem, f, proof, labels, reader)
    elif len(labels):
        constant, parts, reach = _of_components(problem, f, proof, labels, reader)
    else:
        require(problem.n <= MOST_DENSE_VARIABLES, "the problem is too large for a single tree")
        weakest, reach = tree_bound(problem, f, proof.root, reader)
        constant, parts = Fraction(0), [weakest]
    reader.finish()
    return Findings(constant - f.uncertainty(reach), parts, reach)


def _of_components(
    problem: QP, f: Objective, proof: Proof, labels: Integers, reader: Reader
) -> Findings:
    require(len(labels) == problem.n, "parts needs an entry for each variable")
    first, second = f.places
    require((labels[first] == labels[second]).all(), "a product joins two parts")
    rows, columns, _ = nonzeros(stacked_rows(problem)[0])
    require(not np.diff(labels[columns])[np.diff(rows) == 0].any(), "a row joins two parts")
    root = proof.root
    require(isinstance(root, np.ndarray), "root is not an array")
    require(not root.size or root.shape == (2, problem.n), "root needs two bounds a variable")
    parts, reach = [], np.zeros(problem.n)
    for variables in _members(labels):
        require(len(variables) <= MOST_DENSE_VARIABLES, "a part is too large for a single tree")
        part, ends = restricted(problem, variables), root[:, variables] if root.size else root
        reader.begin_tree()
        weakest, reach[variables] = tree_bound(part, Objective(part), ends, reader)
        parts.append(weakest)
    return Findings(f.constant, parts, reach)


def _of_graph(
    problem: QP, f: Objective, proof: Proof, labels: Integers, reader: Reader
) -> Findings:
    """However the edges are dealt out, the sum of the parts' minima is a bound."""
    require(not row_count(problem), "a problem with rows is no graph")
    graph, constant = stated_graph(problem, f, proof)
    graph, settled = reduced(graph, whole_numbers("reductions", proof.reductions, 2))
    require(len(labels) == len(graph.weights), "parts needs an entry for each edge that is left")
    parts, is_counted = [], np.zeros(graph.n, bool)
    for edges in _members(labels):
        part, vertices = graph.on_edges(edges)
        require(not part.squares[is_counted[vertices]].any(), "a square counts in two parts")
        is_counted[vertices] = True
        reader.begin_tree()
        parts.append(graph_bound(part, reader))
    reach = np.maximum(np.abs(problem.lower), np.abs(problem.upper))
    return Findings(constant + graph.unit * settled, parts, reach)


def _members(labels: Integers) -> list[Integers]:
    order = np.argsort(labels, kind="stable")
    return np.split(order, 1 + np.flatnonzero(np.diff(labels[order]))) if len(order) else []
