"""Bounding a node on which single precision is of no use."""

from dataclasses import replace

import numpy as np
from scipy.linalg import null_space

from hpcqp.relaxations.interface import Relaxed
from hpcqp.relaxations.rows.stiff import relax_stiff
from hpcqp.relaxations.stiffness import Stiffness, separated
from hpcqp.search.nodes import Node
from hpcqp.search.objective import MOST_EXACT_VARIABLES, Objective


def bound_stiff_node(objective: Objective, node: Node, stiffness: Stiffness) -> Relaxed:
    """Where even double precision is too little, most of the squares are first removed exactly."""
    sub, box, squares = node.sub, node.box, stiffness.surplus
    if squares is not None and len(box.low) <= MOST_EXACT_VARIABLES:
        matrix, constant = objective.exact.less_squares(box.low, box.high, sub.variables, squares)
        rest = replace(sub, matrix=matrix, constant=constant, error=0.0)
        if milder := separated(rest, np.zeros(len(matrix)), null_space(stiffness.normals)):
            relaxed = relax_stiff(rest, milder, node.monitor)
            certificate = relaxed.certificate and replace(relaxed.certificate, squares=squares)
            return replace(relaxed, certificate=certificate)
    return relax_stiff(sub, stiffness, node.monitor)
