"""Proofs and results written without the solver."""

from typing import NamedTuple

import numpy as np

from hpcqp import Result
from hpcqp.model.environment import current_environment
from hpcqp.model.options import Options
from hpcqp.model.proof_record import Proof, Rule
from hpcqp.proof.box import Box
from hpcqp.proof.exact import Objective
from hpcqp.proof.leaf import Multipliers, factorised_leaf
from hpcqp.proof.parts import findings_of
from hpcqp.proof.rows import Rows
from tests.proof.oracle import exact_value


class Leaf(NamedTuple):
    y: list
    cuts: list = ()
    mu: list = ()


POINT = Leaf([0])


def proof_of(*nodes):
    """Each node is a Leaf, (rule, variable) or (Rule.DIRECTION, direction)."""
    leaves = [node for node in nodes if isinstance(node, Leaf)]
    steps = [(Rule.LEAF, -1) if isinstance(node, Leaf) else node for node in nodes]
    return Proof(
        rules=np.array([rule for rule, _ in steps]),
        variables=np.array([-1 if rule == Rule.DIRECTION else i for rule, i in steps]),
        directions=np.array([d for rule, d in steps if rule == Rule.DIRECTION], float),
        diagonals=np.array([y for leaf in leaves for y in leaf.y], float),
        cut_counts=np.array([len(leaf.mu) for leaf in leaves]),
        cuts=np.array([cut for leaf in leaves for cut in leaf.cuts]),
        multipliers=np.array([mu for leaf in leaves for mu in leaf.mu], float),
    )


def result_of(problem, x, bound, *nodes, status="node_limit"):
    return Result(
        status=status,
        objective=float(exact_value(problem, x)),
        bound=float(bound),
        nodes=1,
        splits=0,
        seconds=0.0,
        x=np.array(x, float),
        problem=problem,
        options=Options(),
        history=(),
        rank_nodes=np.ones(1, int),
        rank_busy_seconds=np.zeros(1),
        environment=current_environment(),
        proof=proof_of(*nodes),
    )


def root_of(problem):
    bounds = np.array([problem.lower, problem.upper])
    return Box.root(Objective(problem), Rows(problem), bounds, problem.binary)


def bound_of(problem, proof):
    constant, parts, _ = findings_of(problem, Objective(problem), proof)
    return constant + sum(part.bound for part in parts)


def leaf_bound(box, y, cuts, mu):
    return factorised_leaf(box, Multipliers(y, np.zeros((0, len(y))), cuts, mu)).bound
