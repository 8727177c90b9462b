"""Many processes on one kernel cache: empty, read-only or damaged."""

import errno
import fcntl
import json
import runpy
import sys
import tempfile
from contextlib import ExitStack

import pytest

from hpcqp.support import kernel_cache, kernels
from tests.survival.running import SHORT, WEAK, Job, assert_sound, results, saved

# Kernels that compile in a moment, and whose answers show it if two were mixed up.
TOY = """
import json
import numpy as np
from hpcqp.support.kernels import compile_kernels, kernel

@kernel("(f4[::1],)", "(f8[::1],)")
def scaled(x):
    return FACTOR * x[0] + x.itemsize

@kernel("(f4[::1],)", "(f8[::1],)")
def negated(x):
    return -x[0]

compile_kernels()
answers = [f(np.ones(1, real)) for f in (scaled, negated) for real in ("f4", "f8")]
compiled = sum(sum(f.stats.cache_misses.values()) for f in (scaled, negated))
print(json.dumps([answers, compiled]))
"""
ANSWERS = [14, 18, -1, -1]


def cache_variables(chosen, home, temporary):
    return {"NUMBA_CACHE_DIR": str(chosen), "XDG_CACHE_HOME": str(home), "TMPDIR": str(temporary)}


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """Runs the toy kernels anew in this process, and gives their answers and compilations."""
    for name, value in cache_variables(tmp_path / "cache", tmp_path / "home", tmp_path).items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(kernels, "_pending", [])
    monkeypatch.setattr(kernels, "_declared", [])

    def run(source=TOY, factor=10):
        kernel_cache.writable_folder.cache_clear()
        (tmp_path / "toy.py").write_text(source)
        names = runpy.run_path(str(tmp_path / "toy.py"), {"FACTOR": factor}, "__main__")
        return names["answers"], names["compiled"]

    yield run
    kernel_cache.writable_folder.cache_clear()


@pytest.mark.parametrize("kind", ["empty", "read-only"])
def test_eight_ranks_start_at_once(out, tmp_path, private_disk, kind):
    cache = tmp_path / "cache" if kind == "empty" else private_disk("ro")
    env = cache_variables(cache, cache, tmp_path)
    with Job("solve", saved(tmp_path, SHORT), *WEAK, "-o", out, ranks=8, env=env) as job:
        assert job.finish(0).count("compiling") == 1
    (result,) = results(out)
    assert (result.status, result.ranks) == ("optimal", 8)
    assert_sound(result)
    assert list(tmp_path.rglob("*.nbc"))


def test_eight_jobs_on_a_damaged_cache_compile_each_kernel_once(tmp_path):
    (tmp_path / "toy.py").write_text("FACTOR = 10\n" + TOY)
    env = cache_variables(tmp_path / "cache", tmp_path / "home", tmp_path)

    def run_jobs(count):
        with ExitStack() as stack:
            jobs = [Job(words=[sys.executable, tmp_path / "toy.py"], env=env) for _ in range(count)]
            started = list(map(stack.enter_context, jobs))
            answers, compiled = zip(*(json.loads(job.finish(0)) for job in started), strict=True)
        assert list(answers) == [ANSWERS] * count
        return sum(compiled)

    assert run_jobs(1) == 4
    empty, flipped, first, second = sorted(tmp_path.rglob("*.nbc"))
    empty.write_bytes(b"")
    content = bytearray(flipped.read_bytes())
    content[len(content) // 4] ^= 1
    flipped.write_bytes(content)
    for path, other in ((first, second.read_bytes()), (second, first.read_bytes())):
        path.write_bytes(other)
    assert run_jobs(8) == 4


def test_a_changed_source_or_constant_is_compiled_again_in_the_same_file(toy, tmp_path):
    assert [toy(), toy()] == [(ANSWERS, 4), (ANSWERS, 0)]
    assert toy(factor=20) == ([24, 28, -1, -1], 4)
    assert toy(TOY.replace("-x[0]", "-2 * x[0]"), factor=20) == ([24, 28, -2, -2], 4)
    assert len(list(tmp_path.rglob("*.nbc"))) == 4


def test_a_cache_that_cannot_be_written_is_still_read(toy, monkeypatch):
    toy()
    monkeypatch.setattr(kernel_cache, "_is_writable", lambda folder: False)
    assert toy() == (ANSWERS, 0)


def test_kernels_run_where_nothing_can_be_cached(toy, tmp_path):
    for name in ("cache", "home"):
        (tmp_path / name).touch()
    shared = kernel_cache.temporary_folder()
    shared.mkdir()
    shared.chmod(0o777)  # so its entries could be anybody's code
    assert toy() == (ANSWERS, 4) and kernels.cached_in() == {None}
    assert not list(shared.iterdir())


@pytest.mark.parametrize(
    "name",
    [
        "numba.core.compiler.CompileResult._rebuild",
        "numba.core.compiler.CompileResult._reduce",
        "numba.core.codegen.CPUCodegen.magic_tuple",
        "hpcqp.support.kernel_cache._private",
        "hpcqp.support.kernels._looking_out",
    ],
)
def test_kernels_run_when_numba_has_changed_its_private_parts(toy, monkeypatch, name):
    with monkeypatch.context() as patch:
        patch.setattr(name, None)
        assert [toy()[0], toy()[0]] == [ANSWERS, ANSWERS]
    assert toy()[0] == ANSWERS


def test_a_file_system_without_locks_does_no_harm(toy, monkeypatch):
    def refuse(*_arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", refuse)
    assert [toy(), toy()] == [(ANSWERS, 4), (ANSWERS, 0)]


HELPER = """
from hpcqp.support.kernels import kernel
{}

@kernel()
def {}(x):
    return {}
"""


def test_a_change_behind_an_imported_kernel_is_compiled_again(toy, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def answer(formula, shift):
        modules = {
            "toy_numbers": f"SHIFT = {shift}",
            "toy_far": HELPER.format("from toy_numbers import SHIFT", "far", formula),
            "toy_near": HELPER.format("from toy_far import far", "near", "far(x)"),
        }
        for name, source in modules.items():
            (tmp_path / f"{name}.py").write_text(source)
        try:
            answers, compiled = toy(
                "from toy_near import near" + TOY.replace("-x[0]", "near(x[0])")
            )
        finally:
            for name in modules:
                sys.modules.pop(name, None)
        return answers[-1], compiled

    assert [answer("x + SHIFT", 2), answer("x + SHIFT", 2)] == [(3, 4), (3, 0)]
    assert answer("x - SHIFT", 2) == (-1, 4)
    assert answer("x - SHIFT", 5) == (-4, 4)
