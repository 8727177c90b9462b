"""Each rule of the tree: accepted exactly where it keeps the minimum."""

import math
from contextlib import suppress
from fractions import Fraction

import numpy as np
import pytest

from hpcqp import BoxQP
from hpcqp.model.proof_record import Rule
from hpcqp.proof.reader import Reader
from hpcqp.proof.rejection import Rejection
from hpcqp.proof.tree import leaf_boxes
from tests.proof.by_hand import POINT, Leaf, proof_of, root_of
from tests.proof.families import FAMILIES, make_data, make_problem
from tests.proof.oracle import exact_minimum, exact_optimum, exact_value

ABOVE_ONE = math.nextafter(1, 2)


def leaves(problem, *nodes):
    reader, boxes = Reader(proof_of(*nodes)), []
    for visit in leaf_boxes(root_of(problem), reader):
        boxes.append(visit.box)
        reader.take("diagonals", 1), reader.take("cut_counts", 1)
    reader.finish()
    return boxes


def minimum_in(box):
    h = box.half_widths / Fraction(box.unit)
    gradient = box.gradient / Fraction(box.f.denominator * box.unit)
    Q = box.f.block(np.arange(len(h))) / Fraction(box.f.denominator)
    return box.value + exact_minimum(Q, gradient, -h, h, np.zeros(len(h)))


def test_children_come_in_the_documented_order():
    problem = BoxQP(np.zeros((2, 2)), [1, 10], upper=4)

    def centre_values(node, children):
        return [box.value for box in leaves(problem, node, *[POINT] * children)]

    assert centre_values((Rule.BISECT, 1), 2) == [12, 32]
    assert centre_values((Rule.ENDPOINTS, 1), 2) == [2, 42]
    assert centre_values((Rule.DIRECTION, [-1, 3]), 4) == [20, 24, 2, 42]
    assert centre_values((Rule.AT_LOWER, 0), 1) == [20]


@pytest.mark.parametrize(
    ("Q", "c", "node", "children", "broken", "cause"),
    [
        ([[0, 1], [1, 0]], [1, 0], (Rule.ENDPOINTS, 0), 2, {"Q": 5e-324}, "which is convex"),
        ([[0, 1], [1, 0]], [1, 0], (Rule.AT_LOWER, 0), 1, {"Q": -5e-324}, "its lower end"),
        ([[0, 1], [1, 0]], [-1, 0], (Rule.AT_UPPER, 0), 1, {"Q": 5e-324}, "its upper end"),
        ([[0, 1], [1, 5]], [0, 0], (Rule.MIRROR, 0), 1, {"Q": 5e-324}, "which is convex"),
        ([[0, 1], [1, 5]], [0, 0], (Rule.MIRROR, 0), 1, {"c": 5e-324}, "not symmetric"),
        ([[1, 1], [1, 1]], [0, 0], (Rule.DIRECTION, [1, -1]), 4, {"Q": 2**-52}, "is convex along"),
    ],
)
def test_a_condition_holds_at_equality_and_fails_just_beyond(Q, c, node, children, broken, cause):
    nodes = [node, *[POINT] * children]
    assert len(leaves(BoxQP(Q, c, lower=-1), *nodes)) == children
    Q, c = np.add(Q, np.diag([broken.get("Q", 0), 0])), np.add(c, [0, broken.get("c", 0)])
    with pytest.raises(Rejection, match=f"node 0: .*{cause}"):
        leaves(BoxQP(Q, c, lower=-1), *nodes)


@pytest.mark.parametrize(
    ("nodes", "cause"),
    [
        ([], "do not cover"),
        ([(Rule.BISECT, 0), POINT], "do not cover"),
        ([POINT, POINT], "complete before node 1"),
        ([(Rule.PAIR, 0), POINT], "no rule 15"),
        ([(99, 0), POINT], "no rule 99"),
        ([(Rule.BISECT, -1)], "no variable -1"),
        ([(Rule.BISECT, 2)], "no variable 2"),
        ([(Rule.LEAF, 0)], "takes no variable"),
        ([(Rule.BISECT, 1)], "variable 1 is already fixed"),
        ([(Rule.ENDPOINTS, 0), (Rule.MIRROR, 0)], "node 1: variable 0 is already fixed"),
        ([(Rule.DIRECTION, [0, 0])], "is zero"),
        ([(Rule.DIRECTION, [1, 1])], "moves a fixed variable"),
        ([(Rule.DIRECTION, [1])], "an entry a variable"),
        ([(Rule.DIRECTION, [np.nan, 0])], "NaN"),
    ],
)
def test_a_malformed_tree_is_rejected(nodes, cause):
    with pytest.raises(Rejection, match=cause):
        leaves(BoxQP(-np.eye(2), [0, 0], upper=[1, 0]), *nodes)


def test_fifty_bisections_are_exact_and_the_next_is_refused():
    problem = BoxQP([[0.1]], [0.3], lower=1, upper=ABOVE_ONE)
    first = leaves(problem, *[(Rule.BISECT, 0)] * 50, *[POINT] * 51)[0]
    assert first.value == exact_value(problem, [1 + Fraction(1, 2**103)])
    with pytest.raises(Rejection, match="more than 50 times"):
        leaves(problem, *[(Rule.BISECT, 0)] * 51, *[POINT] * 52)


def test_a_tree_deeper_than_the_recursion_limit():
    n = 1200
    problem = BoxQP(np.zeros((n, n)), np.ones(n), lower=1, upper=2)
    (point,) = leaves(problem, *[(Rule.AT_LOWER, i) for i in range(n)], POINT)
    assert point.value == n


def test_a_binary_variable_loses_its_square_exactly():
    nodes = (Rule.ENDPOINTS, 0), POINT, POINT
    problem = BoxQP([[1e-30]], [-1], binary=True)
    assert [box.value for box in leaves(problem, *nodes)] == [0, Fraction(1e-30) / 2 - 1]


@pytest.mark.parametrize("family", FAMILIES)
def test_whatever_tree_is_accepted_keeps_the_exact_minimum(family):
    rng, grown = np.random.default_rng(0), 0
    problems = [make_problem(family, seed) for seed in range(8)]
    seeds = sorted(range(8), key=lambda seed: problems[seed].n)
    for seed in [seed for seed in seeds if problems[seed].n <= 5][-3:] or seeds[:1]:
        problem = problems[seed]
        nodes = [POINT]
        for _ in range(12):
            rule, i = Rule(rng.integers(1, 7)), rng.integers(problem.n)
            children = 2 if rule in (Rule.BISECT, Rule.ENDPOINTS) else 1
            if rule == Rule.DIRECTION:
                i = rng.integers(-1, 2, problem.n)
                children = 2 * np.count_nonzero(i)
            at = rng.choice([k for k, node in enumerate(nodes) if isinstance(node, Leaf)])
            candidate = [*nodes[:at], (rule, i), *[POINT] * children, *nodes[at + 1 :]]
            with suppress(Rejection):
                leaves(problem, *candidate)
                nodes, grown = candidate, grown + 1
        boxes = leaves(problem, *nodes)
        f, optimum = boxes[0].f, exact_optimum(make_data(family, seed))
        reach = np.maximum(abs(problem.lower), abs(problem.upper))
        doubt = f.uncertainty(reach)  # 0 but for thirds
        assert abs(f.sign * min(map(minimum_in, boxes)) - optimum) <= doubt
    assert grown
