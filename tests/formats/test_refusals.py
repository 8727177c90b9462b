"""What is no problem for hpcqp, or could mean two, is refused with its place and cause."""

import gzip
import io
import tracemalloc
import zipfile

import numpy as np
import pytest

import hpcqp
from hpcqp.formats import source
from tests.formats.samples import MATRIX, SAMPLES, SPAR, THESIS, VECTOR, edited, read, refusal

CUT_THESIS = THESIS.removesuffix("-1.5\n")


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("a.in", "-34", "NaN", "line 4: 'NaN' is not a number"),
        ("a.in", "-34", "-inf", "line 4: '-inf' is not finite"),
        ("a.in", "-34", "1e999", "line 4: inf is over the limit"),
        ("a.in", "-34", "3_4", "line 4: '3_4' is not a number"),
        ("a.in", "-34", "3-4", "line 4: '3-4' is not a number"),
        ("a.in", "120", "120%", "line 5: '120%' is not a number"),
        ("a.in", "-34", "#DIV/0!", "line 4: '#DIV/0!' is not a number"),
        ("a.in", "-34 ", "", "line 4: a row of 2 numbers, not 3; too few numbers"),
        ("a.in", "-12 0.5 120\n", "", "line 4: too few numbers"),
        ("a.in", "120\n", "120\n7\n", "line 6: too many numbers"),
        ("a.in", "-12\n-6.25 -34", "\n-6.25 -34 9", "line 3: a row of 2 numbers"),
        ("a.in", "3\n", "2.5\n", "line 1: the number of variables must be whole"),
        ("a.in", "3\n", "0\n", "line 1: a problem needs at least one variable"),
        ("a.in", "3\n", "999999999\n", "line 1: 999999999 variables are over the limit of 1000000"),
        ("a.in", "-15.5", "-15,5", "line 2: '-15,5' seems to have a decimal comma"),
        ("a.in", "-34", "-3\x004", "line 4: a NUL byte"),
        ("a.txt", "-1.5\n", "", "lacks its last line"),
        ("a.sparse", "2 3 -3", "2 4 -3", "line 4: index 4 is out of range"),
        ("a.sparse", "2 3 -3", "0 3 -3", "line 4: index 0 is out of range"),
        ("a.sparse", "2 3 -3", "2.5 3 -3", "line 4: index 2.5 is out of range"),
        ("a.sparse", "3 3 15", "2 1 15", "line 5: (2, 1) is listed twice"),
        ("a.sparse", "3 4\n", "3 5\n", "too few numbers"),
        ("a.sparse", "3 4\n", "3 3\n", "line 5: too many numbers"),
        ("a.sparse", "26.5", "2,650", "line 3: the comma in '2,650' is ambiguous"),
        ("g05_4.0", "1 4 15", "1 4", "line 4: an entry is three numbers"),
        ("g05_4.0", "1 4 15", "1 1 15", "--format qubo or --format maxcut"),
        ("g05_4.0", "1 4 15\n3 4 1", "2 1 1\n2 3 -2.5", "line 4: (2, 1) is listed in both"),
        ("a.qplib", "3 4\n", "3 1e30\n", "upper bound of variable y is infinite"),
        ("a.qplib", "1\n2 1\n", "1\n3 1\n", "variable y is a general integer"),
        ("a.qplib", "3 2 1", "4 2 1", "line 8: index '4' is out of range"),
        ("a.qplib", "3 # quad", "2 # quad", "line 8: expected the default of the linear"),
        ("a.qplib", "3 y\n0\n", "", "too few lines"),
        ("a.qplib", "3 y\n0\n", "3 y\n0\n0\n", "too many lines"),
        ("a.qplib", "3 # variables", "7000000", "line 4: 7000000 variables are over the limit"),
        ("a.lp", "Bounds", " cap: [ y ^2 ] <= 1\nBounds", "line 6: the constraint 'cap' is quadr"),
        ("a.lp", "y <= 4", "y + on <= 4", "line 8: expected <=, >= or ="),
        ("a.lp", "y <= 4", "y <= 1e30", "upper bound of variable y is infinite"),
        ("a.lp", "-2 <=", "-inf <=", "lower bound of variable x[0] is infinite"),
        ("a.lp", "y <= 4", "y <= -4", "lower bound 0.0 of variable y is above"),
        ("a.lp", "y <= 4", "y <= nan", "line 8: 'nan' is not a number"),
        ("a.lp", "8 y", "nan y", "line 3: 'nan' is not a finite number"),
        ("a.lp", "8 y", "8 y * on", "line 3: expected + or - (products go inside"),
        ("a.lp", "8 y", "8,000 y", "line 3: the comma in '8,000' is ambiguous"),
        ("a.lp", "8 y", "8d+10 y + d", "line 3: a d after a number is ambiguous"),
        ("a.lp", "^2", "^3", "line 4: expected the power 2"),
        ("a.lp", "/ 2", "/ 4", "line 4: expected 2"),
        ("a.lp", "End", "General\n y\nEnd", "variable y is a general integer"),
        ("a.lp", "End", "Semi-continuous\n y\nEnd", "line 12: a semi-continuous variable"),
        ("a.lp", "Binary\n on\nEnd\n", "", "line 8: the file stops before its End"),
        ("a.lp", "End", "End\nGeneral y", "line 12: expected nothing after End"),
        ("a.mps", "COLUMNS", " N other 1 1 0 0\nCOLUMNS", "line 6: one of several objectives"),
        ("a.mps", "ENDATA", "QCMATRIX cap\n y y 1\nENDATA", "line 22: 'cap' is not in the ROWS"),
        ("a.mps", "ENDATA", " on y 0.5\nENDATA", "QUADOBJ lists both (on, y) and (y, on)"),
        ("a.mps", "ENDATA\n", "", "line 21: the file stops before its ENDATA"),
        ("a.mps", "UP bnd y 4", "PL bnd y", "upper bound of variable y is infinite"),
        ("a.mps", "UP bnd y 4", "UI bnd y 4", "variable y is a general integer"),
        ("a.mps", "UP bnd y 4", "SC bnd y 4", "line 17: bounds of type 'SC'"),
        ("a.mps", "UP bnd y 4", "UP bnd z 4", "upper bound of variable y is infinite"),
        ("a.mps", "UP bnd y 4", "UP two y 4", "line 17: a second set of bounds"),
        ("a.mps", " y gain 8", " y gain 8\n y gain 9", "line 12: a second COLUMNS entry"),
        ("a.mps", " y gain 8", " y loss 8", "line 11: 'loss' is not in the ROWS section"),
    ],
)
def test_one_fault(tmp_path, name, old, new, cause):
    assert cause in refusal(tmp_path, name, edited(SAMPLES[name][0], old, new))


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.in", CUT_THESIS, "lacks its last line"),
        ("a.in", "3\n1 2 3\n0 4 5\n0 0 6\n7 8 9\n", "lacks its last line"),
        ("a.in", THESIS, "--format thesis"),
        ("a.in", SAMPLES["g05_4.0"][0], "--format maxcut"),
        ("a.txt", SPAR + "7\n", "--format in or --format thesis"),
        ("a.txt", SPAR.replace("-34", "-34 7"), "--format in or --format thesis"),
        ("a.txt", "1\n2\n3\n", "--format in"),
        ("a.txt", "Dear all,\nsee the attachment\n", "line 1: 'Dear' is not a number"),
        ("a.lp", "", "the file is empty"),
        ("a.in", "# nothing\n", "holds no numbers"),
        ("a.in.gz", gzip.compress(SPAR.encode(), mtime=0)[:-9], "damaged gzip data"),
        ("a.in", SPAR.encode("utf-16")[:-1], "damaged text"),
        ("a.npz", SPAR, "not an .npz archive"),
    ],
)
def test_whole_file(tmp_path, name, content, cause):
    assert cause in refusal(tmp_path, name, content)


def test_cut_thesis_file_with_a_format_given(tmp_path):
    assert "the constant c, may be" in refusal(tmp_path, "a", CUT_THESIS, format="thesis")
    problem, warnings = read(tmp_path, "a", CUT_THESIS, format="in")
    assert problem.c.tolist() == [35, -6.25, -12] and "not symmetric" in warnings[0]


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        ({"Q": MATRIX}, "has no array c"),
        ({"Q": MATRIX, "c": VECTOR, "ub": VECTOR}, "unknown array 'ub'"),
        ({"Q": MATRIX.astype(object), "c": VECTOR}, "Q holds Python objects"),
        ({"Q": MATRIX, "c": VECTOR * np.nan}, "c[0] is nan"),
        ({"Q": MATRIX, "c": VECTOR, "sense": 1}, "sense must be"),
    ],
)
def test_npz(tmp_path, arrays, cause):
    np.savez(buffer := io.BytesIO(), **arrays)
    assert cause in refusal(tmp_path, "a.npz", buffer.getvalue())


def npz_that_declares(shape):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for key in "Qc":
            with archive.open(f"{key}.npy", "w") as stream:
                header = {"descr": "<f8", "fortran_order": False, "shape": shape}
                np.lib.format.write_array_header_1_0(stream, header)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("name", "make", "cause"),
    [
        (
            "a.in.gz",
            lambda: gzip.compress(b"0 " * 2**19) * (source.MOST_BYTES // 2**20 + 1),
            "512 MiB",
        ),
        ("a.in.gz", lambda: gzip.compress(b"3\n") + gzip.compress(b"0\n" * 2**19) * 50, "too many"),
        ("a.in", lambda: "5000\n1 2 3\n4\n", "too few"),
        ("a.sparse", lambda: "5000000 1\n1 1 1\n", "over the limit"),
        ("a.sparse", lambda: "5000 4000000000\n1 1 1\n", "too few"),
        ("a.npz", lambda: npz_that_declares((50000, 50000)), "over the size limit"),
        ("a.npz", lambda: npz_that_declares((4000, 4000, 4000)), "over the size limit"),
    ],
)
def test_size_is_refused_before_memory_is_taken(tmp_path, name, make, cause):
    content = make()
    tracemalloc.start()
    try:
        assert cause in refusal(tmp_path, name, content)
        assert tracemalloc.get_traced_memory()[1] < 16 * 2**20
    finally:
        tracemalloc.stop()


def test_bad_arguments(tmp_path):
    for path, how, cause in [
        (tmp_path / "absent.in", {}, "No such file"),
        (tmp_path, {}, "Is a directory"),
        (tmp_path, {"format": "csv"}, "format must be one of"),
        (tmp_path, {"sense": "up"}, "sense must be"),
    ]:
        with pytest.raises(hpcqp.InputError, match=cause):
            hpcqp.read(path, **how)
