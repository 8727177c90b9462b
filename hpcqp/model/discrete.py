"""`qubo`, `ising` and `maxcut`: discrete problems in the forms that their users write."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from hpcqp.model import labels, matrices, validation
from hpcqp.model.corrections import ONE, Terms, cast_remainder
from hpcqp.model.matrices import Matrix
from hpcqp.model.problem import BoxQP, relabelled, summed_from
from hpcqp.support.arrays import Floats, Integers
from hpcqp.support.errors import InputError


class _Terms(NamedTuple):
    """Numbers on pairs of variables. A pair may come more than once, and either way round."""

    n: int
    first: Integers
    second: Integers
    values: Floats
    labels: Sequence[Hashable] | None
    leftover: float = 0.0  # bounds the sum of what the values lack

    @property
    def names(self) -> tuple[str, ...] | None:
        return None if self.labels is None else labels.names_of(self.labels)


def qubo(matrix_or_dict: Any, constant: float = 0) -> BoxQP:
    """Minimise x'Qx + constant over binary x. There is no half, and each entry counts once.

    Q is a square matrix (nested lists, numpy, scipy.sparse or pandas), a dict {(u, v): value}
    with any labels, or a networkx graph with the attribute `weight` on edges and nodes.
    """
    if _is_graph(matrix_or_dict):
        graph = matrix_or_dict
        own = [(u, u, value) for u, value in graph.nodes(data="weight") if value is not None]
        terms = _listed("Q", [*own, *_edges(graph)], graph.nodes)
    else:
        terms = _pairs("Q", matrix_or_dict)
    Q, names = _symmetric_sum(terms), terms.names
    problem = BoxQP(Q, 0, constant=constant, binary=True, variable_names=names, name="qubo")
    return _exactly(problem, terms, _linear("constant", [ONE], constant))


def ising(h: Any, J: Any, constant: float = 0) -> BoxQP:
    """Minimise sum h_i s_i + sum J_ij s_i s_j + constant over spins s of -1 and 1.

    `h` is a sequence, a dict {u: value} or a pandas Series, and may be empty. `J` takes the forms
    of `qubo`'s argument, and each of its entries counts once.
    """
    if isinstance(J, Mapping) or _is_graph(J):
        fields = _by_label(h)
        triples, known = (_edges(J), J.nodes) if _is_graph(J) else (_triples("J", J), None)
        terms = _listed("J", triples, known, also=fields)
        c = _fields(fields, terms.labels or ())
    else:
        terms = _matrix("J", J)
        order = terms.names or labels.names_of(range(terms.n))
        if h is None or isinstance(h, Mapping) or (isinstance(h, list | tuple) and not h):
            fields = _by_label(h)
            c = _fields(dict(zip(labels.names_of(fields), fields.values(), strict=True)), order)
        else:
            c = labels.in_order_of(order, "h", h)
    linear = _linear("h", range(terms.n), c)
    products, squares = (_only(terms, (terms.first == terms.second) == same) for same in (0, 1))
    offset = validation.scalar("constant", constant) + squares.values.sum()  # s^2 = 1
    problem = BoxQP(
        _symmetric_sum(products), c, -1, 1, offset, variable_names=terms.names, name="ising"
    )
    ones = np.full(len(squares.values), ONE)
    constants = squares._replace(first=ones, second=ones), _linear("constant", [ONE], constant)
    return _exactly(problem, products, linear, *constants)


def maxcut(graph_or_edges_or_matrix: Any) -> BoxQP:
    """Maximise the weight of the edges between the vertices with x = 0 and those with x = 1.

    It takes a networkx graph (an edge without `weight` counts 1), a list of tuples (u, v) or
    (u, v, weight), a dict {(u, v): weight}, or a symmetric or triangular matrix of weights.
    """
    given = graph_or_edges_or_matrix
    if _is_graph(given):
        if given.is_directed():
            raise InputError("maxcut needs an undirected graph; see networkx's to_undirected")
        terms = _listed("the graph", _edges(given), given.nodes)
    elif isinstance(given, Mapping):
        terms = _listed("the graph", _triples("the graph", given))
    elif (edges := _edge_list(given)) is not None:
        terms = _listed("the graph", edges)
    else:
        terms = _adjacency(given)
    return relabelled(_cut_problem(terms), name="maxcut")


def cut_problem(
    n: int, first: Integers, second: Integers, weights: Floats, names: Sequence[str] | None = None
) -> BoxQP:
    """Max-cut as a binary problem. Parallel edges add up, and no loop is ever cut."""
    return _cut_problem(_Terms(n, first, second, weights, names))


def _cut_problem(terms: _Terms) -> BoxQP:
    edges = _only(terms, terms.first != terms.second)
    W, ones = _symmetric_sum(edges), np.full(len(edges.values), ONE)
    # An edge is cut when x_i + x_j - 2 x_i x_j is 1.
    degrees = matrices.row_sums(W)
    problem = BoxQP(-2 * W, degrees, sense="max", binary=True, variable_names=terms.names)
    products = edges._replace(values=-2 * edges.values)
    return _exactly(problem, products, edges._replace(first=ones), edges._replace(second=ones))


def _symmetric_sum(terms: _Terms) -> Matrix:
    return matrices.symmetric_sum(terms.n, terms.first, terms.second, terms.values)


def _only(terms: _Terms, kept: Any) -> _Terms:
    return terms._replace(
        first=terms.first[kept], second=terms.second[kept], values=terms.values[kept]
    )


def _is_graph(value: Any) -> bool:
    return all(hasattr(value, name) for name in ("nodes", "edges", "is_directed"))


def _edges(graph: Any) -> list[tuple[Hashable, Hashable, Any]]:
    return list(graph.edges(data="weight", default=1))


def _pairs(what: str, given: Any) -> _Terms:
    if type(given).__module__.startswith("dimod."):
        raise InputError(f"{what} is a dimod model; give it to hpcqp.DimodSampler().sample")
    return (
        _listed(what, _triples(what, given)) if isinstance(given, Mapping) else _matrix(what, given)
    )


def _triples(what: str, pairs: Mapping[Any, Any]) -> list[tuple[Hashable, Hashable, Any]]:
    for key in pairs:
        if not isinstance(key, tuple) or len(key) != 2:
            raise InputError(f"the keys of {what} must be pairs (u, v) of labels, not {key!r:.60}")
    return [(u, v, value) for (u, v), value in pairs.items()]


def _listed(
    what: str,
    triples: list[tuple[Hashable, Hashable, Any]],
    order: Iterable[Hashable] | None = None,
    also: Iterable[Hashable] = (),
) -> _Terms:
    """Without an `order`, whole numbers are sorted, and other labels come as they first occur."""
    mentioned = [*(order or ()), *also, *(label for u, v, _ in triples for label in (u, v))]
    try:
        found: list[Any] = list(dict.fromkeys(mentioned))
    except TypeError as error:
        raise InputError(f"a label in {what} cannot be a variable's: {error}") from None
    if order is None and all(isinstance(label, Integral) for label in found):
        found.sort()
    validation.check_size(len(found))
    place = {label: i for i, label in enumerate(found)}
    first, second = (np.array([place[term[side]] for term in triples], int) for side in (0, 1))
    values = [
        float(x)
        if type(x) in (int, float) and abs(x) <= validation.LARGEST_MAGNITUDE  # the quick way
        else validation.scalar(f"the value of {(u, v)!r:.60} in {what}", x)
        for u, v, x in triples
    ]
    terms = _Terms(len(found), first, second, np.array(values), found)
    return _uncast(terms, [value for _, _, value in triples])


def _matrix(what: str, given: Any) -> _Terms:
    given, names = labels.square_by_label(what, given)
    matrix, numbers = validation.square_matrix(given, what)
    first, second, values = matrices.nonzeros(matrix)
    if not matrices.is_sparse(matrix):
        numbers = np.asarray(numbers, None if isinstance(numbers, np.ndarray) else object)
        numbers = numbers[first, second]
    return _uncast(_Terms(matrix.shape[0], first, second, values, names), numbers)


def _linear(what: str, variables: Any, given: Any) -> _Terms:
    """Terms in one variable each, or with ONE in none."""
    count = len(variables)
    values = validation.finite(what, validation.vector(what, given, count))
    return _uncast(_Terms(count, np.array(variables), np.full(count, ONE), values, None), given)


def _uncast(terms: _Terms, given: Any) -> _Terms:
    """With further terms for what the doubles lack of the numbers given."""
    remainder, leftover = cast_remainder(given, terms.values)
    if remainder is None:
        return terms
    return terms._replace(
        first=np.tile(terms.first, 2),
        second=np.tile(terms.second, 2),
        values=np.append(terms.values, remainder),
        leftover=leftover * len(remainder),
    )


def _exactly(problem: BoxQP, *parts: _Terms) -> BoxQP:
    terms = [Terms(part.first, part.second, part.values) for part in parts]
    return summed_from(problem, *terms, leftover=sum(part.leftover for part in parts))


def _edge_list(given: Any) -> list[tuple[Hashable, Hashable, Any]] | None:
    """None if it is a matrix. Tuples are edges, and so are lists unless they make a square."""
    if hasattr(given, "shape"):
        if not isinstance(given, np.ndarray) or given.ndim != 2 or len(set(given.shape)) == 1:
            return None
        given = [
            [int(x) if isinstance(x, float) and x.is_integer() else x for x in row]
            for row in given.tolist()
        ]
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise InputError(f"maxcut needs a graph, edges or a matrix, not {type(given).__name__}")
    rows = list(given)
    if rows and all(isinstance(row, list | np.ndarray) and len(row) == len(rows) for row in rows):
        return None
    edges = []
    for row in rows:
        if not isinstance(row, tuple | list | np.ndarray) or len(row) not in (2, 3):
            raise InputError(f"an edge must be (u, v) or (u, v, weight), not {row!r:.60}")
        weight = row[2] if len(row) == 3 else 1
        edges.append(
            (row[0], row[1], weight.get("weight", 1) if isinstance(weight, Mapping) else weight)
        )
    return edges


def _adjacency(given: Any) -> _Terms:
    terms = _matrix("the matrix of weights", given)
    matrix = matrices.summed(terms.n, terms.first, terms.second, terms.values)
    if matrices.are_equal(matrix, matrix.T):
        return _only(terms, terms.first < terms.second)
    if not matrices.is_triangular(matrix):
        i, j = matrices.largest_entry(matrix != matrix.T)
        raise InputError(
            f"the matrix of weights is neither symmetric nor triangular: [{i}, {j}] is "
            f"{matrix[i, j]:.17g} but [{j}, {i}] is {matrix[j, i]:.17g}; give edges as tuples"
        )
    return terms


def _by_label(h: Any) -> dict[Hashable, Any]:
    if h is None:
        return {}
    if labels.is_pandas(h, "Series") and not h.index.is_unique:
        raise InputError("a label occurs more than once in h")
    if isinstance(h, Mapping) or labels.is_pandas(h, "Series"):
        return dict(h.items())
    if isinstance(h, str | bytes) or not isinstance(h, Iterable):
        raise InputError(f"h must be a sequence or a dict, not {type(h).__name__}")
    return dict(enumerate(h))


def _fields(h: Mapping[Any, Any], order: Sequence[Hashable]) -> Any:
    """h in the order of the variables. It need not name them all."""
    c, place = [0] * len(order), {label: i for i, label in enumerate(order)}
    for label, value in h.items():
        if label not in place:
            raise InputError(f"h has the label {label!r}, which no row of J has")
        validation.scalar(f"h[{label!r}]", value)
        c[place[label]] = value
    return c
