"""pandas objects are aligned by label."""

import numpy as np
import pandas as pd
import pytest

import hpcqp

NAMES = ["gold", "oil", "corn"]
M = np.array([[-2.0, 3, 1], [3, -4, 0], [1, 0, 5]])
VECTORS = {
    "c": [1, -2, 3],
    "lower": [0, -1, -2],
    "upper": [1, 2, 3],
    "binary": [True, False, False],
}
PLAIN = hpcqp.BoxQP(M, **VECTORS)


@pytest.mark.parametrize("names", [NAMES, [0, 1, 2], [2, 0, 1], [(1, "a"), (0, "b"), (0, "a")]])
def test_every_vector_and_the_columns_follow_the_rows(names):
    index = pd.Index(names)
    shuffled = {key: pd.Series(v, index).iloc[[1, 2, 0]] for key, v in VECTORS.items()}
    problem = hpcqp.BoxQP(pd.DataFrame(M, index, index).iloc[:, ::-1], **shuffled)
    assert problem.hash == PLAIN.hash and problem.variable_names == tuple(map(str, names))


def test_the_first_labelled_vector_names_a_plain_matrix():
    c, upper = pd.Series(VECTORS["c"], NAMES), pd.Series(VECTORS["upper"], NAMES)[::-1]
    problem = hpcqp.BoxQP(M, **VECTORS | {"c": c, "upper": upper.to_frame()})
    assert (problem.hash, problem.variable_names) == (PLAIN.hash, tuple(NAMES))


def test_given_names_set_the_order_of_a_plain_matrix():
    c = pd.Series(VECTORS["c"], NAMES)[::-1]
    assert hpcqp.BoxQP(M, **VECTORS | {"c": c}, variable_names=NAMES).hash == PLAIN.hash


def test_what_pandas_numbered_itself_is_taken_by_position():
    vectors = {key: pd.Series(values) for key, values in VECTORS.items()}
    assert hpcqp.BoxQP(pd.DataFrame(M), **vectors).variable_names is None
    problem = hpcqp.BoxQP(pd.DataFrame(M, columns=NAMES), **vectors)
    assert (problem.hash, problem.variable_names) == (PLAIN.hash, tuple(NAMES))


def test_a_start_is_aligned_too():
    problem = hpcqp.BoxQP(M, **VECTORS, variable_names=NAMES)
    start = pd.Series({"corn": -2, "oil": 2, "gold": 1})
    assert hpcqp.solve(problem, start=start, node_limit=0).x.tolist() == [1, 2, -2]


@pytest.mark.parametrize(
    ("columns", "labels", "cause"),
    [
        (NAMES, ["gold", "oil", "rice"], "'corn' is missing and 'rice' is unknown"),
        (NAMES, ["gold", "oil"], "labels of c .* 'corn' is missing"),
        (NAMES, ["gold", "oil", "oil"], "'oil' occurs 2 times"),
        (["gold", "oil", "rice"], NAMES, "columns of Q do not match its rows"),
    ],
)
def test_labels_that_do_not_match_are_refused(columns, labels, cause):
    with pytest.raises(hpcqp.InputError, match=cause):
        hpcqp.BoxQP(pd.DataFrame(M, NAMES, columns), pd.Series(1, labels))
