"""Real libraries write seeded models, and the optimum is that of enumerating the seed's data."""

import itertools
import json
from typing import NamedTuple

import dimod
import highspy
import networkx
import numpy as np
import pandas
import pyomo.environ as pyo
import pytest
import scipy.io
import scipy.sparse
from dimod.serialization import coo

import hpcqp
from tests.formats.samples import exact_optimum

N = 6
pytestmark = pytest.mark.filterwarnings("error::UserWarning")
seeds = pytest.mark.parametrize("seed", range(4))
extensions = pytest.mark.parametrize("extension", ["lp", "mps"])


class Data(NamedTuple):
    """x'Ux + c'x + k over binary x, with low <= Ax <= high. The first seeds have no rows."""

    U: list
    c: list
    k: int
    rows: list
    is_max: bool

    def objective(self, x):
        pairs = itertools.combinations_with_replacement(range(N), 2)
        products = sum(self.U[i][j] * x[i] * x[j] for i, j in pairs if self.U[i][j])
        return products + dot(self.c, x) + self.k

    def optimum(self, domain=(0, 1)):
        points = itertools.product(domain, repeat=N)
        feasible = (x for x in points if all(lo <= dot(a, x) <= hi for lo, a, hi in self.rows))
        return (max if self.is_max else min)(map(self.objective, feasible))


def dot(a, x):
    return sum(a[i] * x[i] for i in range(N))


def data_of(seed):
    rng = np.random.default_rng(seed)
    U, (c, a, b) = np.triu(rng.integers(-9, 10, (N, N))), rng.integers(-5, 6, (3, N)).tolist()
    middle = rng.integers(0, 2, N).tolist()
    rows = [(dot(a, middle) - 2, a, dot(a, middle) + 3), (dot(b, middle), b, dot(b, middle))]
    return Data(U.tolist(), c, 7 * (seed % 3), rows * (seed > 1), seed % 2 == 1)


def check(path, optimum, **how):
    problem = hpcqp.read(path, **how)
    assert exact_optimum(problem) == optimum == hpcqp.solve(problem).objective
    return problem


@seeds
@extensions
@pytest.mark.parametrize("labels", [False, True])
def test_pyomo(tmp_path, seed, extension, labels):
    data, model = data_of(seed), pyo.ConcreteModel()
    model.x = pyo.Var(range(N), domain=pyo.Binary)
    sense = pyo.maximize if data.is_max else pyo.minimize
    model.o = pyo.Objective(expr=data.objective(model.x), sense=sense)
    model.rows = pyo.ConstraintList()
    for low, a, high in data.rows:
        model.rows.add((low, dot(a, model.x), high))
    path = tmp_path / f"a.{extension}"
    model.write(str(path), io_options={"symbolic_solver_labels": labels})
    check(path, data.optimum())


@seeds
@extensions
def test_highs(tmp_path, seed, extension):
    data, highs = data_of(seed), highspy.Highs()
    highs.silent()
    x = [highs.addBinary(obj=cost) for cost in data.c]
    for low, a, high in data.rows:
        highs.addConstr(low <= dot(a, x) <= high)
    highs.addRow(-np.inf, np.inf, 2, [0, 1], [1.0, 1.0])
    highs.addRow(-1, 1, 0, [], [])
    Q = scipy.sparse.csc_array(np.tril(np.add(data.U, np.transpose(data.U))).astype(float))
    highs.passHessian(N, Q.nnz, 1, Q.indptr, Q.indices, Q.data)
    highs.changeObjectiveOffset(data.k)
    if data.is_max:
        highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
    highs.writeModel(str(path := tmp_path / f"a.{extension}"))
    check(path, data.optimum())


@seeds
@extensions
def test_gurobi(tmp_path, seed, extension):
    gurobipy, data = pytest.importorskip("gurobipy", reason="gurobipy is absent"), data_of(seed)
    path = tmp_path / f"a.{extension}"
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as model:
        x = model.addVars(N, vtype="B", name="x")
        model.setObjective(data.objective(x), -1 if data.is_max else 1)
        for low, a, high in data.rows:
            model.addConstr(dot(a, x) >= low), model.addConstr(dot(a, x) <= high)
        model.addConstr(0 * x[0] <= 1)
        model.write(str(path))
    check(path, data.optimum())


@seeds
@extensions
def test_scip(tmp_path, seed, extension):
    pyscipopt, data = pytest.importorskip("pyscipopt", reason="pyscipopt is absent"), data_of(seed)
    from pyscipopt.recipes.nonlinear import set_nonlinear_objective

    model = pyscipopt.Model()
    model.hideOutput()
    x = [model.addVar(f"y{i}", vtype="B") for i in range(N)]
    for low, a, high in data.rows:
        model.addCons((low <= dot(a, x)) <= high)
    set_nonlinear_objective(model, data.objective(x), "maximize" if data.is_max else "minimize")
    model.writeProblem(str(path := tmp_path / f"a.{extension}"), verbose=False)
    problem = check(path, data.optimum())
    assert sorted(problem.variable_names) == [f"y{i}" for i in range(N)]

    hpcqp.write(problem, path)  # SCIP moves a file's objective into a row too
    model.readProblem(str(path))
    model.writeProblem(str(path), verbose=False)
    check(path, data.optimum())


@seeds
@pytest.mark.parametrize("vartype", ["BINARY", "SPIN"])
def test_dimod(tmp_path, seed, vartype):
    data = data_of(seed)._replace(rows=[], is_max=False)
    bqm = data.objective(
        [{"BINARY": dimod.Binary, "SPIN": dimod.Spin}[vartype](i) for i in range(N)]
    )
    optimum = data.optimum(sorted(bqm.vartype.value))
    (tmp_path / "a.txt").write_text(coo.dumps(bqm, vartype_header=True))
    check(tmp_path / "a.txt", optimum - bqm.offset)
    (tmp_path / "a.coo").write_text(coo.dumps(bqm))
    check(
        tmp_path / "a.coo", optimum - bqm.offset, format="ising" if vartype == "SPIN" else "qbsolv"
    )
    with pytest.raises(hpcqp.InputError, match="vartype=BINARY"):
        hpcqp.read(tmp_path / "a.coo")

    bqm.relabel_variables({0: ("a", (1, 2)), 1: "b"})
    bqm = dimod.BQM(bqm, dtype=(np.float32, np.float64)[seed % 2])
    (tmp_path / "a.json").write_text(json.dumps(bqm.to_serializable(), indent=seed or None))
    (tmp_path / "a").write_bytes(bqm.to_file(version=1 + seed // 2).read())
    for name in ("a.json", "a"):
        assert {"('a', (1, 2))", "b", "5"} < set(check(tmp_path / name, optimum).variable_names)


@seeds
def test_dimods_lp_files(tmp_path, seed):
    data, cqm, x = data_of(seed)._replace(is_max=False), dimod.CQM(), [*dimod.Binaries("uvwxyz")]
    cqm.set_objective(data.objective(x))
    for low, a, high in data.rows:
        cqm.add_constraint(dot(a, x) >= low), cqm.add_constraint(dot(a, x) <= high)
    (tmp_path / "a.lp").write_text(dimod.lp.dumps(cqm))
    check(tmp_path / "a.lp", data.optimum())


GRAPH_WRITERS = {
    "dictionaries.txt": networkx.write_edgelist,
    "weighted.edgelist": networkx.write_weighted_edgelist,
    "commas.edges.gz": lambda graph, path: networkx.write_weighted_edgelist(
        graph, path, delimiter=","
    ),
    "table.edges.csv": lambda graph, path: networkx.to_pandas_edgelist(graph).to_csv(path),
    "bare.el": lambda graph, path: networkx.write_edgelist(graph, path, data=False),
}


@pytest.mark.parametrize("name", GRAPH_WRITERS)
@pytest.mark.parametrize(
    "labels", [range(N), range(1, N + 1), "abcdef", [*networkx.grid_2d_graph(2, 3)]]
)
def test_networkx(tmp_path, name, labels):
    graph = networkx.gnm_random_graph(N, 11, seed=len(name))
    if name != "bare.el":
        for k, edge in enumerate(graph.edges):
            graph.edges[edge]["weight"] = np.float64(data_of(k).c[0] / 2)
    graph = networkx.relabel_nodes(graph, dict(enumerate(labels)))
    GRAPH_WRITERS[name](graph, str(tmp_path / name))
    sides = (side for size in range(N) for side in itertools.combinations(graph, size))
    optimum = max(networkx.cut_size(graph, side, weight="weight") for side in sides)
    assert set(check(tmp_path / name, optimum).variable_names) == set(map(str, labels))


def frame(Q):
    return pandas.DataFrame(
        Q, index=[*"abc", "two words", 5, "f"], columns=[*"abc", "two words", 5, "f"]
    )


MATRIX_WRITERS = {
    "a.txt": np.savetxt,
    "commas.csv": lambda path, Q: np.savetxt(path, Q, "%d", ",", header="a QUBO"),
    "a.npy": lambda path, Q: np.save(path, Q.astype("int8")),
    "dense.npz": np.savez,
    **{
        f"{kind}.npz": lambda path, Q, kind=kind: scipy.sparse.save_npz(
            path, scipy.sparse.coo_array(Q).asformat(kind)
        )
        for kind in ("coo", "csr", "csc", "dia", "bsr")
    },
    "dense.mtx": scipy.io.mmwrite,
    "sparse.mtx": lambda path, Q: scipy.io.mmwrite(path, scipy.sparse.coo_array(Q * 1.0)),
    "dense.mat": lambda path, Q: scipy.io.savemat(path, {"W": Q}),
    "sparse.mat": lambda path, Q: scipy.io.savemat(path, {"W": scipy.sparse.csc_array(Q * 1.0)}),
    "numbered.csv": lambda path, Q: pandas.DataFrame(Q).to_csv(path),
    "no index.csv": lambda path, Q: pandas.DataFrame(Q).to_csv(path, index=False),
    "no header.csv": lambda path, Q: pandas.DataFrame(Q).to_csv(path, header=False),
    "named index.csv": lambda path, Q: pandas.DataFrame(Q).to_csv(path, index_label="i"),
    "named.csv": lambda path, Q: frame(Q).to_csv(path, index_label="name"),
    "reordered.csv": lambda path, Q: frame(Q).iloc[:, ::-1].to_csv(path),
    "columns.csv": lambda path, Q: pandas.DataFrame(Q, columns=[*"abcdef"]).to_csv(path),
    "german.csv": lambda path, Q: frame(Q * 1.0).to_csv(path, sep=";", decimal=","),
    "named.tsv": lambda path, Q: frame(Q).to_csv(path, sep="\t"),
}


@pytest.mark.parametrize("name", MATRIX_WRITERS)
def test_matrices(tmp_path, name):
    U = np.array(data_of(len(name)).U)
    for Q in (U, U + U.T):
        MATRIX_WRITERS[name](tmp_path / name, Q)
        assert hpcqp.read(tmp_path / name, format="matrix").hash == hpcqp.qubo(Q).hash
        with pytest.raises(hpcqp.InputError, match="--format matrix"):
            hpcqp.read(tmp_path / name)
