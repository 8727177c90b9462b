"""Imports run one way: a folder uses only the rows below its own."""

import ast
import re

import pytest

from tests.support import ROOT

PACKAGE = ROOT / "hpcqp"
ROWS = (
    {"cli"},
    {"api", "bridges"},
    {"batch", "report", "doctor"},
    {"runs"},
    {"formats", "parallel"},
    {"store"},
    {"search", "interval"},
    {"relaxations", "proof"},
    {"model"},
    {"support"},
)
DEPTH = {name: depth for depth, row in enumerate(ROWS) for name in row}
MODULE_NAME = re.compile(r"hpcqp\.\w+\.[\w.]*")
NUMERICS = ("search", "interval", "relaxations", "proof", "model")


def imported(source):
    """Every module named, inside functions and as text for `import_module` too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "hpcqp":
            yield f"hpcqp.{node.attr}"
        elif isinstance(node, ast.Constant) and re.fullmatch(
            r"hpcqp\.\w+\.[\w.]*", str(node.value)
        ):
            yield node.value


def wrong_way(layer, source):
    """The package's public names count as the layer of `api`."""
    names = [name.split(".")[1] for name in imported(source) if name.startswith("hpcqp.")]
    used = {name if name in DEPTH else "api" for name in names if not name.startswith("__")}
    return sorted(name for name in used - {layer} if DEPTH[name] <= DEPTH[layer])


def files_of(layer):
    return [PACKAGE / "api.py"] if layer == "api" else sorted((PACKAGE / layer).rglob("*.py"))


def test_nothing_lies_outside_the_layers():
    found = {path.stem for path in PACKAGE.iterdir() if path.suffix == ".py" or path.is_dir()}
    assert found - {"__init__", "__main__", "__pycache__"} == set(DEPTH)


@pytest.mark.parametrize("layer", sorted(DEPTH))
def test_a_layer_imports_only_from_below(layer):
    faults = {path.name: wrong_way(layer, path.read_text()) for path in files_of(layer)}
    assert faults and not any(faults.values()), faults


@pytest.mark.parametrize(
    ("source", "faults"),
    [
        ("def f():\n    from hpcqp.store import files", ["store"]),
        ("from hpcqp import interval, model", ["interval"]),
        ("import hpcqp\nhpcqp.solve(hpcqp.__version__)", ["api"]),
        ("import_module('hpcqp.cli.main')", ["cli"]),
    ],
)
def test_every_way_of_importing_is_seen(source, faults):
    assert wrong_way("search", source) == faults


@pytest.mark.parametrize("layer", NUMERICS)
def test_numerics_know_nothing_of_mpi_hdf5_or_click(layer):
    barred = {"click", "mpi4py", "h5py"}
    for path in files_of(layer):
        assert not barred & {name.split(".")[0] for name in imported(path.read_text())}, path


def test_the_manual_draws_the_same_rows():
    table = (ROOT / "docs/code.md").read_text().split("\n\n")[2].splitlines()[2:]
    assert tuple(set(re.findall(r"`(\w+)", line.split("|")[1])) for line in table) == ROWS
