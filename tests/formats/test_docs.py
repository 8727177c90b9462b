"""The Python examples in the manual run, and print what their comments say."""

import re
import sys
from pathlib import Path

from tests.support import ROOT, run


def examples(page):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return re.findall(r"^```python\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def check(blocks, folder, ranks=None):
    script = "\n".join(blocks)
    promised = re.findall(r"print\(.*\)  # (.*)", script)
    (folder / "example.py").write_text(script, encoding="utf-8")
    done = run("example.py", program=Path(sys.executable).name, ranks=ranks, cwd=folder)
    assert promised and done.stdout.splitlines() == promised
    assert "Warning" not in done.stderr


def test_serial_examples(tmp_path):
    check([block for block in examples("python.md") if "mpi4py" not in block], tmp_path)


def test_the_example_with_rows(tmp_path):
    check(examples("constraints.md"), tmp_path)


def test_the_sparse_example(tmp_path):
    check(examples("sparse.md"), tmp_path)


def test_mpi_example(tmp_path):
    check([block for block in examples("python.md") if "mpi4py" in block], tmp_path, ranks=2)


def test_plain_h5py_reads_an_instance(tmp_path):
    run("generate", "--size", 60, "--density", 50, "--seed", 1, "-o", "inputs/", cwd=tmp_path)
    run("convert", "inputs", cwd=tmp_path)
    check(examples("formats.md"), tmp_path)


def test_the_bridges_examples(tmp_path):
    check(examples("bridges.md"), tmp_path)


def test_the_readme_example(tmp_path):
    check(examples("../README.md"), tmp_path)
