"""Problems with rows that take a tree, and their optima by other means."""

from itertools import combinations

import numpy as np

from hpcqp import QP


def densest_subgraph(n, k, seed=0):
    edges = np.triu(np.random.default_rng(seed).integers(0, 2, (n, n)), 1)
    rows = {"A_eq": np.ones(n), "b_eq": k}
    return QP(edges + edges.T, 0, sense="max", binary=True, name=f"densest{n}", **rows)


def best_subset(problem, k):
    subsets = np.array(list(combinations(range(problem.n), k)))
    return problem.Q[subsets[:, :, None], subsets[:, None, :]].sum(axis=(1, 2)).max() / 2


def knapsack(n, seed=0):
    random = np.random.default_rng(seed)
    profits = np.triu(random.integers(1, 100, (n, n)) * (random.random((n, n)) < 0.3))
    weights = random.integers(1, 50, n)
    rows = {"A_ub": weights, "b_ub": weights.sum() // 2}
    return QP(profits + profits.T, 0, sense="max", binary=True, name=f"knapsack{n}", **rows)


def best_packing(problem):
    """By trying all the subsets of one half against all those of the other."""
    n, weights = problem.n, problem.A_ub[0]
    bits = np.arange(2 ** (n // 2))[:, None] >> np.arange(n // 2) & 1
    first, second = np.pad(bits, ((0, 0), (0, n // 2))), np.pad(bits, ((0, 0), (n // 2, 0)))
    own = [((half @ problem.Q) * half).sum(axis=1) / 2 for half in (first, second)]
    values = own[0][:, None] + own[1] + first @ problem.Q @ second.T
    return values[(first @ weights)[:, None] + second @ weights <= problem.b_ub[0]].max()


def concave_on_a_polytope(n, seed=0):
    """Only the rows bound it from above."""
    random = np.random.default_rng(seed)
    A, Q = random.integers(1, 9, (n // 2, n)), -np.diag(random.uniform(1, 3, n))
    rows = {"A_ub": A, "b_ub": A.sum(axis=1), "A_eq": np.eye(1, n) - np.eye(1, n, 1), "b_eq": 0.5}
    return QP(Q, random.uniform(0, 6, n), upper=None, name=f"concave{n}", **rows)


def best_regressors(count, chosen, seed=0):
    """Least squares on a few of the columns, and the least error by trying every choice."""
    random = np.random.default_rng(seed)
    X = random.normal(size=(3 * count, count))
    y = X[:, :3] @ [2, -1, 3] + random.normal(size=3 * count)
    is_switch = np.arange(2 * count) < count
    A = np.vstack([np.kron([[-100, 1], [-100, -1]], np.eye(count)), is_switch])
    problem = QP(
        np.pad(2 * X.T @ X, (count, 0)),
        np.pad(-2 * X.T @ y, (count, 0)),
        np.where(is_switch, 0, -np.inf),
        np.where(is_switch, 1, np.inf),
        y @ y,
        binary=is_switch,
        A_ub=A,
        b_ub=np.append(np.zeros(2 * count), chosen),
    )
    errors = (np.linalg.lstsq(X[:, list(s)], y)[1][0] for s in combinations(range(count), chosen))
    return problem, min(errors)


def odd_total(n):
    """Its linear program is feasible, so it takes a tree to find that no point is."""
    a, total = 2 * np.arange(1, n + 1), 2 * (n * n // 4) + 1
    rows = {"A_ub": [a, -a], "b_ub": [total + 0.5, 0.5 - total]}
    return QP(np.ones((n, n)), -np.arange(n), binary=True, name=f"odd{n}", **rows)


NO_POINT = QP(np.eye(2), 0, A_ub=[[1, 1], [-1, -1]], b_ub=[0.5, -1], name="nothing")
