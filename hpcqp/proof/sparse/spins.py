"""The graph that a proof states, and what it costs that it is not exactly the objective."""

from fractions import Fraction

import numpy as np

from hpcqp.model.graph import MOST_TOTAL_WEIGHT, Graph, merged_edges
from hpcqp.model.problem import QP
from hpcqp.model.proof_record import Proof
from hpcqp.proof.exact import Objective, as_integers
from hpcqp.proof.rejection import require, whole_numbers

_LARGEST_EXPONENT = 500


def stated_graph(problem: QP, f: Objective, proof: Proof) -> tuple[Graph, Fraction]:
    """The graph, and a constant with f >= constant + the graph's objective on the whole box.

    Vertex i is x_i scaled to [-1, 1]. Vertex n stands for 1, which costs nothing: the graph's
    objective is the same at v and -v.
    """
    graph, n = _graph(proof, problem.n + 1), problem.n
    (lower, upper), unit = as_integers(np.array([problem.lower, problem.upper]), spare_bits=1)
    centre, half = (upper + lower) // 2, (upper - lower) // 2
    gradient = f.times(centre) + f.c * unit

    # Numerators over `denominator`. A square that is not positive is least where v^2 = 1.
    denominator, squares = 2 * f.denominator * unit**2, f.diagonal * half * half
    constant = centre.dot(gradient + f.c * unit) + sum(squares[f.concave])
    above = f.places[0] < f.places[1]
    i, j, own = f.places[0][above], f.places[1][above], np.arange(n)
    true = [2 * f.entries[above] * half[i] * half[j], 2 * gradient * half, squares * ~f.concave]

    scale, loops = graph.unit * denominator, np.arange(graph.n)
    stated = np.append(graph.weights, graph.squares).astype(object) * -scale.numerator
    differences = merged_edges(
        graph.n,
        np.concatenate([i, own, own, graph.first, loops]),
        np.concatenate([j, np.full(n, n), own, graph.second, loops]),
        np.concatenate([*(part * scale.denominator for part in true), stated]),
    ).values
    error = Fraction(sum(np.abs(differences)), scale.denominator)
    return graph, f.constant + (constant - error) / denominator


def _graph(proof: Proof, n: int) -> Graph:
    exponent, ends = proof.graph_exponent.tolist(), whole_numbers("graph_ends", proof.graph_ends, 2)
    weights = whole_numbers("graph_weights", proof.graph_weights, 1).astype(np.int64)
    is_one_number = len(exponent) == 1 and abs(exponent[0]) <= _LARGEST_EXPONENT
    require(is_one_number, "graph_exponent must be one number of moderate size")
    require(ends.size == 2 * len(weights) == 2 * len(ends), "an edge needs two ends and a weight")
    require(((ends >= 0) & (ends < n)).all(), "an edge has no such end")
    require(np.abs(weights.astype(float)).sum() < MOST_TOTAL_WEIGHT / 2, "the weights overflow")
    pairs = ends.astype(np.int32).reshape(-1, 2)
    first, second, weights = merged_edges(n, pairs[:, 0], pairs[:, 1], weights)
    is_loop, squares = first == second, np.zeros(n, np.int64)
    squares[first[is_loop]] = weights[is_loop]
    require((squares >= 0).all(), "the graph has a negative square")
    return Graph(first[~is_loop], second[~is_loop], weights[~is_loop], squares, exponent[0])
