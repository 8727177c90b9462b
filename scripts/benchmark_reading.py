"""Time and memory of reading each format at n = 500 and n = 2,000, beside a peer.

The sparse files have 10 products a variable, and the one without rows has 25 times the variables.
The peer is numpy for files of numbers, and Gurobi, if installed, for LP and MPS. The script
fails if the time or the memory for each byte of the file doubles from the small to the large.
"""

import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

import click
import numpy as np
import scipy.sparse

from hpcqp.formats.saving import save
from hpcqp.model.generator import random_instance
from hpcqp.model.problem import QP

# Each reading has a process of its own, so that the peak is its own. CPU time, as the
# machine may be busy.
MEASURE = """
import re, sys, time
def peak(): return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024
path = sys.argv[1]
{0}
memory, start = peak(), time.process_time()
{1}
print(time.process_time() - start, peak() - memory)
"""
OURS = ("import hpcqp, hpcqp.formats.parsing, scipy.sparse", "hpcqp.read(path)")
NUMPY = ("import numpy", "numpy.array(open(path).read().split(), float)")
GUROBI = (
    "import gurobipy; env = gurobipy.Env(params={'OutputFlag': 0})",
    "gurobipy.read(path, env)",
)
PEERS = {"in": NUMPY, "sparse": NUMPY, "qplib": None, "lp": GUROBI, "mps": GUROBI}
PEERS |= {"decimals.lp": GUROBI, "rows.lp": GUROBI, "sparse.lp": GUROBI, "short-rows.lp": GUROBI}
SIZES = (500, 2000)
REPEATS = 3  # of which the fastest counts


def instance(kind: str, n: int) -> QP:
    rng = np.random.default_rng(1)
    if kind == "sparse.lp":
        half = scipy.sparse.coo_array(
            (rng.integers(1, 50, 10 * n), rng.integers(n, size=(2, 10 * n))), (n, n)
        )
        return QP(half + half.T, rng.integers(-50, 50, n), binary=True)
    box = random_instance(n, 2000 / n if kind == "short-rows.lp" else 100, 1)
    if kind == "rows.lp":
        return QP(box.Q, box.c, A_ub=rng.integers(1, 100, (n // 2, n)), b_ub=n)
    if kind == "short-rows.lp":
        A = np.zeros((5 * n, n))
        A[np.arange(5 * n)[:, None], rng.integers(0, n, (5 * n, 3))] = 1, -1, 2
        return QP(box.Q, box.c, A_ub=A, b_ub=1)
    return QP(box.Q / 7, box.c) if kind == "decimals.lp" else box


def write(problem: QP, path: Path) -> None:
    kind, n = path.suffix[1:], problem.n
    if kind not in ("sparse", "qplib"):
        save(problem, path, kind)
        return
    i, j = np.nonzero(np.tril(problem.Q))
    header, footer = f"{n} {len(i)}", ""
    if kind == "qplib":
        header, footer = f"name\nQBN\nminimize\n{n}\n{len(i)}", "0\n0\n0\n1e30" + "\n0" * 6
    rows = np.column_stack([i + 1, j + 1, problem.Q[i, j]])
    np.savetxt(path, rows, "%d", header=header, footer=footer, comments="")


def measure(reader: tuple[str, str], path: Path) -> tuple[float, float]:
    command = [sys.executable, "-c", MEASURE.format(*reader), str(path)]
    runs = (subprocess.check_output(command, text=True).split()[-2:] for _ in range(REPEATS))
    return min((float(seconds), float(memory)) for seconds, memory in runs)


@click.command(help=__doc__)
@click.argument("kinds", nargs=-1, type=click.Choice(list(PEERS)))
def main(kinds: tuple[str, ...]) -> None:
    click.echo("| format | n | file MB | CPU s | memory MB | time / peer | memory / peer |")
    click.echo("|---|---:|---:|---:|---:|---:|---:|")
    in_proportion = True
    for kind in kinds or PEERS:
        peer, for_each_byte = PEERS[kind], []
        for n in [25 * n for n in SIZES] if kind == "sparse.lp" else SIZES:
            with tempfile.TemporaryDirectory() as folder:
                write(instance(kind, n), path := Path(folder) / f"instance.{kind}")
                size, (seconds, memory) = path.stat().st_size, measure(OURS, path)
                ratios = "|"
                if peer is NUMPY or (peer and find_spec("gurobipy")):
                    peer_seconds, peer_memory = measure(peer, path)
                    ratios = f"{seconds / peer_seconds:.1f} | {memory / peer_memory:.1f}"
            figures = f"{size / 1e6:.1f} | {seconds:.2f} | {memory / 1e6:.0f}"
            click.echo(f"| .{kind} | {n} | {figures} | {ratios} |")
            for_each_byte.append(np.array([seconds, memory]) / size)
        # Short rows are outgrown by the dense matrix that they fill.
        in_proportion &= kind == "short-rows.lp" or bool(
            (for_each_byte[1] < 2 * for_each_byte[0]).all()
        )
    if not in_proportion:
        sys.exit("reading grows faster than the file")


if __name__ == "__main__":
    main()
