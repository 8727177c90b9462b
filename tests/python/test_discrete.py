"""`qubo`, `ising` and `maxcut`, against enumeration of what the user wrote."""

from itertools import product

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import hpcqp

LABELS = ["a", ("b", 1), 7, "7", frozenset([2]), 2.5]


def matrix(seed):
    return np.random.default_rng(seed).integers(-9, 10, (6, 6))


def as_dict(M, labels=range(6)):
    return {(u, v): M[i, j] for (i, u), (j, v) in product(enumerate(labels), repeat=2)}


def as_frame(M):
    return pd.DataFrame(M, index=list("uvwxyz"), columns=list("uvwxyz")).iloc[:, ::-1]


FORMS = [np.array, np.ndarray.tolist, scipy.sparse.coo_array, scipy.sparse.csr_matrix, as_dict]
FORMS += [as_frame, lambda M: as_dict(M, LABELS)]


def least(value, levels):
    return min(value(np.array(x)) for x in product(levels, repeat=6))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", FORMS)
def test_a_qubo_counts_each_entry_once_and_has_no_half(form):
    M = matrix(1)
    result = hpcqp.solve(hpcqp.qubo(form(M), 3))
    assert result.objective == result.x @ M @ result.x + 3 == least(lambda x: x @ M @ x, (0, 1)) + 3


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", FORMS[:-1])
def test_an_ising_model_gives_spins(form):
    J, h = matrix(2), matrix(3)[0]
    result = hpcqp.solve(
        hpcqp.ising(pd.Series(h, list("uvwxyz"))[::-1] if form is as_frame else h, form(J), -2)
    )
    s = result.x
    assert set(s) <= {-1, 1} and result.objective == h @ s + s @ J @ s - 2
    assert result.objective == least(lambda s: h @ s + s @ J @ s, (-1, 1)) - 2


@pytest.mark.parametrize("options", [{}, {"textbook": True}, {"node_limit": 0, "start": [0] * 3}])
def test_a_spin_that_does_not_matter_is_still_a_spin(options):
    result = hpcqp.solve(hpcqp.ising({"idle": 0}, {("a", "b"): 1}), **options)
    assert result.variable_names == ("idle", "a", "b") and set(np.abs(result.x)) == {1}


def test_labels_keep_a_sensible_order():
    assert hpcqp.qubo({(10, 2): 1, (np.int64(1), 1): 1}).variable_names == ("1", "2", "10")
    assert hpcqp.qubo({("z", (np.int64(1), 2)): 1}).variable_names == ("z", "(1, 2)")
    assert hpcqp.qubo({(1, "1"): 1}).variable_names == ("1", "'1'")


@pytest.mark.parametrize(
    "form",
    [
        lambda G: G,
        nx.MultiGraph,
        nx.to_numpy_array,
        nx.to_scipy_sparse_array,
        nx.to_pandas_adjacency,
        lambda G: np.triu(nx.to_numpy_array(G)),
        lambda G: G.edges(data="weight"),
        lambda G: G.edges(data=True),
        lambda G: np.array(list(G.edges(data="weight")), float),
        lambda G: nx.get_edge_attributes(G, "weight"),
    ],
)
def test_every_form_of_a_graph_gives_its_heaviest_cut(form):
    graph = nx.from_numpy_array(np.triu(matrix(4)) + np.triu(matrix(4), 1).T)
    result = hpcqp.solve(hpcqp.maxcut(form(graph)))

    def weight(x):
        return nx.cut_size(graph, np.flatnonzero(x).tolist(), weight="weight")

    assert result.objective == weight(result.x) == -least(lambda x: -weight(x), (0, 1))


def test_a_graph_keeps_its_order_and_its_lone_vertices():
    graph = nx.Graph([(3, 1), (1, 2), (2, 3)])
    graph.add_node(0)
    result = hpcqp.solve(hpcqp.maxcut(graph))
    assert (result.objective, result.variable_names) == (2, ("3", "1", "2", "0"))
    assert hpcqp.solve(hpcqp.maxcut([(0, 1, 5), (1, 2, 1), (2, 0, 2)])).objective == 7


def test_a_graph_is_a_qubo_or_an_ising_model_too():
    graph = nx.Graph([("a", "b", {"weight": -3})])
    graph.nodes["a"]["weight"] = 1
    assert hpcqp.solve(hpcqp.qubo(graph)).objective == -2
    assert hpcqp.solve(hpcqp.ising({"b": 2}, graph)).x.tolist() == [-1, -1]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: hpcqp.qubo({}), "at least one variable"),
        (lambda: hpcqp.qubo({"a": 1}), "must be pairs"),
        (lambda: hpcqp.qubo({(1, 2): "x"}), r"value of \(1, 2\)"),
        (lambda: hpcqp.qubo({(1, 2): np.nan}), "must be finite"),
        (lambda: hpcqp.qubo([[1, 2]]), "square"),
        (lambda: hpcqp.ising([1, 2, 3], np.eye(2)), "h must have 2"),
        (lambda: hpcqp.ising({5: 1}, np.eye(2)), "no row of J"),
        (lambda: hpcqp.ising(3, {(0, 1): 1}), "h must be"),
        (lambda: hpcqp.maxcut(nx.DiGraph([(0, 1)])), "undirected"),
        (lambda: hpcqp.maxcut([[0, 1], [2, 0]]), "neither symmetric nor triangular"),
        (lambda: hpcqp.maxcut([(1, 2, 3, 4)]), "an edge must be"),
        (lambda: hpcqp.maxcut([([1], 2)]), "a label"),
        (lambda: hpcqp.maxcut("graph.mc"), "needs a graph"),
    ],
)
def test_bad_input_names_its_cause(make, cause):
    with pytest.raises(hpcqp.InputError, match=cause):
        make()


def test_a_triangular_matrix_is_pointed_to_qubo():
    with pytest.warns(UserWarning, match=r"hpcqp\.qubo"):
        hpcqp.BoxQP([[1, 2], [0, 1]], 0)


@pytest.mark.parametrize("function", [hpcqp.qubo, hpcqp.solve])
def test_a_dimod_model_is_sent_to_the_sampler(function):
    model = pytest.importorskip("dimod").BQM({"a": 1}, {}, 0, "SPIN")
    with pytest.raises(hpcqp.InputError, match="DimodSampler"):
        function(model)
