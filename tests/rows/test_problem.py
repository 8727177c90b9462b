"""`hpcqp.QP` as users state it."""

import dataclasses
import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import hpcqp
from hpcqp import QP, BoxQP

Q, A, B = [[0, 1], [1, 0]], [[1, 2], [3, 4]], [5, 6]


def test_without_rows_it_is_the_box_problem():
    box = BoxQP(Q, [1, 2], -1, 3)
    assert isinstance(box, QP) and box.A_ub.shape == box.A_eq.shape == (0, 2)
    assert QP(Q, [1, 2], -1, 3).hash == QP(Q, [1, 2], -1, 3, A_ub=[], b_ub=[]).hash == box.hash
    assert BoxQP(**dataclasses.asdict(box)).hash == dataclasses.replace(box).hash == box.hash


def test_rows_are_part_of_its_identity():
    variants = [{}, {"A_ub": A, "b_ub": B}, {"A_eq": A, "b_eq": B}, {"A_ub": A, "b_ub": [5, 7]}]
    assert len({QP(Q, 0, **rows).hash for rows in variants}) == len(variants)


@pytest.mark.parametrize("form", [np.array, scipy.sparse.csr_array, pd.DataFrame])
def test_every_form_of_rows_gives_one_immutable_problem(form):
    problem = pickle.loads(pickle.dumps(QP(Q, 0, A_ub=form(A), b_ub=B)))
    assert problem.hash == dataclasses.replace(problem).hash == QP(Q, 0, A_ub=A, b_ub=B).hash
    assert not problem.A_ub.flags.writeable


def test_labelled_rows_are_aligned():
    rows = pd.DataFrame(A, index=["r", "s"], columns=["x", "y"])
    sides, c = pd.Series({"s": 6, "r": 5}), pd.Series({"x": 1, "y": 2})
    problem = QP(Q, c, A_ub=rows[["y", "x"]], b_ub=sides)
    assert problem.hash == QP(Q, [1, 2], A_ub=A, b_ub=B).hash
    assert QP(Q, 0, A_eq=rows, b_eq=B).variable_names == ("x", "y")


def test_none_is_no_bound_and_an_infinite_side_no_row():
    problem = QP(Q, 0, [None, 0], None, A_ub=A, b_ub=[5, np.inf])
    assert problem.lower.tolist() == [-np.inf, 0] and problem.upper.tolist() == [np.inf] * 2
    assert problem.A_ub.tolist() == A[:1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"A_ub": A}, "given together"),
        ({"A_eq": [[1, 2, 3]], "b_eq": 1}, "must have 2 columns"),
        ({"A_ub": A, "b_ub": [1, 2, 3]}, "b_ub must have 2 entries"),
        ({"A_ub": [[1, np.nan]], "b_ub": 1}, r"A_ub\[0, 1\] is nan"),
        ({"A_eq": A, "b_eq": [1, np.inf]}, r"b_eq\[1\] is inf"),
        ({"A_ub": A, "b_ub": [1, -np.inf]}, r"b_ub\[1\] is -inf"),
        ({"A_ub": [[1, 2**53 + 1]], "b_ub": 1}, r"A_ub\[0, 1\] has no exact value"),
        ({"A_eq": A, "b_eq": Fraction(1, 3)}, "b_eq has no exact value"),
        ({"A_ub": scipy.sparse.coo_array((10**7, 2)), "b_ub": 1}, "over the limit"),
        ({"upper": np.inf}, r"upper bound of x\[0\] is infinite"),
        ({"lower": np.inf, "upper": np.inf, "A_ub": A, "b_ub": B}, "lower bound .* is infinite"),
    ],
)
def test_bad_rows_name_their_cause(arguments, cause):
    with pytest.raises(hpcqp.InputError, match=cause):
        QP(Q, 0, **arguments)
