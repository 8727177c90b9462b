"""HDF5 instance files: old ones stay readable, and bad ones are refused."""

import gzip
import shutil

import h5py
import pytest

import hpcqp
from tests.formats.samples import MIXED
from tests.support import ROOT

VERSION_1 = ROOT / "tests" / "fixtures" / "instance-v1.h5"


def test_version_1_stays_readable():
    problem = hpcqp.read(VERSION_1)
    assert (problem.hash, problem.name) == (MIXED.hash, "mixed")
    assert problem.variable_names == MIXED.variable_names


def test_content_decides_over_name_and_format(tmp_path):
    path = shutil.copy(VERSION_1, tmp_path / "a.in")
    assert hpcqp.read(path, format="thesis").hash == MIXED.hash


def redeclare(key, shape, dtype=float):
    def change(file):
        del file["problem"][key]
        file["problem"].create_dataset(key, shape, dtype, chunks=True)

    return change


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda file: file.attrs.pop("format"), "did not write"),
        (lambda file: file.attrs.update(format_version=3), "version 3 is newer"),
        (lambda file: file["problem"].pop("c"), "problem/c is missing"),
        (lambda file: file["problem"].attrs.update(n=10**6), "over the limit"),
        (lambda file: file["problem"].attrs.update(sense="min"), "do not match its hash"),
        (redeclare("c", (3,)), "do not match its hash"),
        (redeclare("c", (3,), "S8"), "does not hold real numbers"),
        (redeclare("Q", (10**6, 10**6)), "problem/Q has shape"),
        (redeclare("variable_names", (10**12,), "S8"), "problem/variable_names has shape"),
    ],
)
def test_changed_file(tmp_path, change, cause):
    path = shutil.copy(VERSION_1, tmp_path / "a.h5")
    with h5py.File(path, "r+") as file:
        change(file)
    with pytest.raises(hpcqp.InputError, match=rf"^{path}: .*{cause}"):
        hpcqp.read(path)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda data: data[:3000], "damaged"),
        (lambda _: b"3\n", "not HDF5"),
        (gzip.compress, "gunzip"),
    ],
)
def test_damaged_file(tmp_path, change, cause):
    (tmp_path / "a.h5").write_bytes(change(VERSION_1.read_bytes()))
    with pytest.raises(hpcqp.InputError, match=cause):
        hpcqp.read(tmp_path / "a.h5")
