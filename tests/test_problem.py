"""BoxQP takes what users have, and names what it refuses."""

import copy
import pickle
from dataclasses import FrozenInstanceError
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse

from hpcqp import BoxQP, InputError

Q, C = [[2, -1], [-1, 0]], [1, 0]


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("matrix", "vector"),
    [
        (np.array(Q, dtype=np.int8), np.array(C, dtype=bool)),
        (np.asfortranarray(Q, dtype=np.float32), np.array([C]).T),
        (scipy.sparse.csr_matrix(Q), scipy.sparse.csr_matrix([C])),
        (scipy.sparse.coo_array(Q), (1, -0.0)),
        (scipy.sparse.dia_matrix(Q).todense(), [Fraction(1), 0]),
    ],
)
def test_kinds_of_array(matrix, vector):
    problem = BoxQP(matrix, vector)
    assert problem.hash == BoxQP(Q, C).hash
    assert type(problem.Q) is np.ndarray and problem.Q.flags.c_contiguous


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"Q": [[1, 2], [3]]}, "Q is ragged"),
        ({"Q": [1, 2]}, "Q must be a square matrix"),
        ({"Q": np.zeros((0, 0))}, "at least one variable"),
        ({"Q": [[1, 2], ["2", 4]]}, "Q[1, 0] is '2', not a real number"),
        ({"Q": np.eye(2) * 1j}, "Q[0, 0] is 1j, not a real number"),
        ({"Q": [[1, np.nan], [0, 1]]}, "Q[0, 1] is nan"),
        ({"Q": [[1, 0], [0, 10**400]]}, "Q must be finite"),
        ({"Q": np.ma.masked_equal(Q, 0)}, "Q has masked entries"),
        ({"Q": scipy.sparse.coo_array((10**7, 10**7))}, "over the limit of 1000000"),
        ({"c": [1, None]}, "c[1] is None"),
        ({"c": [1, 1e50]}, "c[1] is 1e+50"),
        ({"c": [1]}, "c must have 2 entries"),
        ({"c": np.zeros(3)}, "c must have 2 entries"),
        ({"lower": [0, 2]}, "lower bound 2.0 of x[1] is above its upper bound 1.0"),
        ({"upper": [1, np.inf], "variable_names": ["a", "b"]}, "variable b is infinite"),
        ({"upper": [1, np.nan], "binary": True}, "upper[1] is nan"),
        ({"constant": [1, 2]}, "constant must be one number"),
        ({"constant": np.inf}, "constant is inf"),
        ({"sense": "maximum"}, "sense must be 'min' or 'max'"),
        ({"binary": [0, 2]}, "binary[1] is 2"),
        ({"binary": True, "lower": 0.2, "upper": 0.8}, "hold neither 0 nor 1"),
        ({"variable_names": "ab"}, "must be a list of 2 strings"),
        ({"variable_names": ["a"]}, "must have 2 entries"),
        ({"variable_names": ["a", 1]}, "variable_names[1] must be a string"),
        ({"variable_names": ["a", "a"]}, "2 variables are named 'a'"),
        ({"name": "a\0"}, "NUL"),
    ],
)
def test_refused(change, cause):
    with pytest.raises(InputError) as caught:
        BoxQP(**{"Q": Q, "c": C} | change)
    assert cause in str(caught.value)


def test_binary_bounds_are_tightened():
    lower, upper = [-np.inf, 0.5, -1, -1], [np.inf, 3, 0.5, 0.5]
    problem = BoxQP(np.eye(4), 0, lower, upper, binary=[True, True, True, False])
    assert (problem.lower.tolist(), problem.upper.tolist()) == ([0, 1, 0, -1], [1, 1, 0, 0.5])


@pytest.mark.parametrize(("below", "kind"), [(0, "triangular"), (2, "not symmetric")])
def test_asymmetry_is_averaged_with_a_warning(below, kind):
    with pytest.warns(UserWarning, match=kind):
        problem = BoxQP([[1, 4], [below, 1]], 0)
    assert problem.Q[0, 1] == problem.Q[1, 0] == (4 + below) / 2


@pytest.mark.filterwarnings("error")
def test_rounding_is_no_asymmetry():
    basis = np.random.default_rng(0).normal(size=(30, 30))
    problem = BoxQP(basis @ np.diag(np.linspace(-1, 1, 30)) @ basis.T, 0)
    assert (problem.Q == problem.Q.T).all()


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda p: pickle.loads(pickle.dumps(p))]
)
def test_stays_frozen(clone):
    problem = clone(BoxQP(Q, C, variable_names=["a", "b"]))
    assert problem.hash == BoxQP(Q, C).hash and problem.variable_names == ("a", "b")
    for array in (problem.Q, problem.c, problem.lower, problem.upper, problem.binary):
        assert not array.flags.writeable
    with pytest.raises(FrozenInstanceError):
        problem.sense = "max"


def test_the_callers_arrays_stay_the_callers():
    matrix, vector = np.eye(2), np.ones(2)
    problem = BoxQP(matrix, vector, upper=vector)
    matrix[0, 0] = vector[0] = 9
    assert problem.hash == BoxQP(np.eye(2), 1).hash
