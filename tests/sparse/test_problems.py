"""A sparse problem is the same problem as its dense twin, in far less memory."""

import hashlib
import pickle
import tracemalloc
from dataclasses import replace

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse

import hpcqp
from hpcqp import BoxQP, InputError
from hpcqp.model.problem import corrections_of
from tests.sparse.graphs import proved, spin_glass, torus
from tests.support import run


def dense_hash(Q, c, lower, upper, sense, binary):
    """As the first release computed it."""
    digest = hashlib.sha256(f"boxqp {len(Q)} {sense}\n".encode())
    for part in (Q, c, np.full(len(Q), lower), np.full(len(Q), upper), 0, np.full(len(Q), binary)):
        digest.update(np.asarray(part, "<f8").tobytes())
    return digest.hexdigest()


def test_up_to_5000_variables_q_is_an_array_and_the_hash_is_the_dense_one():
    W = torus(30, 30, weights=(0.1, 0.7, -1e-3)).toarray()
    W = W + W.T
    for given in (W, scipy.sparse.csc_array(W), scipy.sparse.coo_matrix(W)):
        problem = hpcqp.maxcut(given)
        assert "Q" not in vars(problem)
        assert problem.hash == dense_hash(-2 * W + 0.0, W.sum(axis=1), 0, 1, "max", True)
        assert np.array_equal(problem.Q, -2 * W) and not problem.Q.flags.writeable
    assert replace(problem, name="other").hash == pickle.loads(pickle.dumps(problem)).hash


def test_beyond_that_q_is_sparse_however_it_was_given():
    J = torus(3, 1700).tocsr()
    given, filled = (BoxQP(Q, 1) for Q in (J + J.T, (J + J.T).toarray().astype(np.int8)))
    assert given.hash == filled.hash != BoxQP(2 * (J + J.T), 1).hash
    assert isinstance(filled.Q, scipy.sparse.csr_array) and filled.Q.nnz == 4 * 5100


def test_what_rounding_takes_from_a_sparse_q_is_kept():
    Q = scipy.sparse.coo_array(([2**60 + 1, -(2**60)], ([0, 1], [1, 0])), shape=(6000, 6000))
    with pytest.warns(UserWarning, match=r"not symmetric \(Q\[0, 1\]"):
        problem = BoxQP(Q, 0, sense="max")
    assert corrections_of(problem).Q[0, 1] == 0.5
    assert proved(problem).objective == 0.5


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: BoxQP(scipy.sparse.eye_array(1_000_001), 0), "over the limit of 1000000"),
        (lambda: BoxQP(np.broadcast_to(0.0, (10**5, 10**5)), 0), "as a scipy.sparse matrix"),
        (lambda: BoxQP(np.broadcast_to(1.0, (5001, 5001)), 0), "25010001 nonzeros in Q are over"),
        (lambda: BoxQP(scipy.sparse.eye_array(6000) * np.inf, 0), r"Q\[0, 0\] is inf"),
        (
            lambda: hpcqp.QP(scipy.sparse.eye_array(6000), 0, A_ub=np.ones(6000), b_ub=1),
            "limit of 5000 for a problem with linear constraints",
        ),
        (lambda: hpcqp.solve(spin_glass(3, 1700), relaxation="diag"), "limit of 1000 for cvxopt"),
        (lambda: hpcqp.write(spin_glass(3, 1700), "never.in"), "limit of 5000 for the format in"),
    ],
)
def test_what_is_too_large_is_refused_by_name(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


def write_edges(path, J, header):
    lines = (f"{i + 1} {j + 1} {w}\n" for i, j, w in zip(J.row, J.col, J.data, strict=True))
    path.write_text(f"{J.shape[0]} {J.nnz}\n" * header + "".join(lines))


WRITERS = {
    "a.h5": (None, lambda path, J: hpcqp.write(hpcqp.qubo(J), path)),
    "a.lp": (None, lambda path, J: hpcqp.write(hpcqp.qubo(J), path)),
    "a.mps": (None, lambda path, J: hpcqp.write(hpcqp.qubo(J), path)),
    "a.npz": ("matrix", scipy.sparse.save_npz),
    "a.mtx": ("matrix", scipy.io.mmwrite),
    "a.mat": ("matrix", lambda path, J: scipy.io.savemat(path, {"Q": J.astype(float)})),
    "a.coo": ("qbsolv", lambda path, J: write_edges(path, J, header=False)),
    "a.mc": (None, lambda path, J: write_edges(path, J, header=True)),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_is_read_in_memory_that_follows_its_nonzeros(tmp_path, name):
    (format, write), J = WRITERS[name], torus(3, 2000)
    write(tmp_path / name, J)
    tracemalloc.start()
    problem = hpcqp.read(tmp_path / name, format=format)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (
        problem.hash
        == (hpcqp.maxcut(scipy.sparse.triu(J + J.T)) if name == "a.mc" else hpcqp.qubo(J)).hash
    )
    assert peak < 8 * problem.n**2 / 20


def test_a_changed_sparse_matrix_is_noticed(tmp_path):
    proved(spin_glass(3, 200)).save(tmp_path / "r.h5")
    with h5py.File(tmp_path / "r.h5", "r+") as file:
        file["problem/Q/data"][0] *= 1 + 2**-52
    assert "a coefficient was changed" in hpcqp.verify(tmp_path / "r.h5").cause
    with h5py.File(tmp_path / "r.h5", "r+") as file:
        file["problem/Q/indices"][0] = 10**6
    assert "damaged" in hpcqp.verify(tmp_path / "r.h5").cause


def test_the_commands_take_a_large_graph(tmp_path):
    write_edges(tmp_path / "ring.mc", torus(3, 2000), header=True)
    run("convert", "ring.mc", cwd=tmp_path)
    log = run("solve", "inputs", cwd=tmp_path).stderr
    assert "Reduced " in log and "optimal" in log
    assert "valid" in run("verify", "results", "--instance", "ring.mc", cwd=tmp_path).stdout
    assert "6000" in run("report", "results", cwd=tmp_path).stdout
    assert "use solve" in run("bound", "ring.mc", cwd=tmp_path, status=2).stderr
