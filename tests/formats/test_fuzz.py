"""Whatever happens to a file, reading it gives a problem or one clear line."""

import gzip
import io
import os
import random
import re

import numpy as np
import pytest
from scipy.sparse import csc_array

import hpcqp
from hpcqp.formats.catalogue import FORMATS
from tests.formats.samples import MATRIX, SAMPLES, VECTOR, read
from tests.formats.test_cases import CASES, EXPECTED
from tests.formats.test_rows import QUADPROG, mat

ROUNDS = int(os.environ.get("HPCQP_FUZZ_ROUNDS", 250))
NUMBERS = "0 1 -1 2 1.5 1,5 1,500 1e40 1e308 1e999 nan inf -inf 99999999999 1D+02"
SYNTAX = "[ ] / ^ * : <= >= = + - , ; . # % \\ \" ' free End RHS BOUNDS QMATRIX BV N Binary Bounds"
ODDITIES = ("", "\n", "\0", "\xb2", "\u0663", "\u2028", "\ufeff", "9" * 5000)
WORDS = [*NUMBERS.split(), *SYNTAX.split(), *ODDITIES]


def mutated_words(text, rng):
    parts = re.split(r"(\s+)", text)
    for _ in range(rng.randint(1, 3)):
        i, j = rng.randrange(len(parts)), rng.randrange(len(parts))
        parts[i] = rng.choice([rng.choice(WORDS), parts[j], parts[i] + rng.choice(WORDS)])
    return "".join(parts).encode()


def mutated_bytes(content, rng):
    i = rng.randrange(len(content))
    j = i + rng.choice([0, 1, 1, 1, 8, len(content)])
    return content[:i] + rng.randbytes(rng.randint(0, 2)) + content[j:]


def outcome(folder, name, content, **how):
    try:
        problem, _ = read(folder, name, content, **how)
    except hpcqp.InputError as error:
        assert str(error).startswith(str(folder / name)) and "\n" not in str(error)
        return None
    assert np.isfinite(problem.Q).all() and (problem.lower <= problem.upper).all()
    return problem.hash


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SAMPLES)
def test_text(tmp_path, name):
    rng, text = random.Random(name), SAMPLES[name][0]
    outcomes = set()
    for _ in range(ROUNDS):
        content = mutated_words(text, rng)
        if content and rng.random() < 0.3:
            content = mutated_bytes(content, rng)
        format = rng.choice(FORMATS) if rng.random() < 0.1 else None
        outcomes.add(outcome(tmp_path, rng.choice([name, name, "bare"]), content, format=format))
    assert None in outcomes and len(outcomes) > 2


@pytest.mark.parametrize("name", SAMPLES)
def test_a_file_cut_at_any_line_is_not_another_problem(tmp_path, name):
    text, expected = SAMPLES[name]
    lines = text.splitlines(keepends=True)
    for kept in range(len(lines)):
        assert outcome(tmp_path, name, "".join(lines[:kept])) in (None, expected.hash)


@pytest.mark.parametrize("name", ["a.npz", "a.in.gz"])
def test_damage_to_an_archive_never_changes_the_problem(tmp_path, name):
    np.savez_compressed(buffer := io.BytesIO(), Q=MATRIX, c=VECTOR, sense="max")
    text, expected = SAMPLES["a.in"]
    content = buffer.getvalue() if name == "a.npz" else gzip.compress(text.encode(), mtime=0)
    rng = random.Random(name)
    for _ in range(ROUNDS):
        assert outcome(tmp_path, name, mutated_bytes(content, rng)) in (None, expected.hash)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("file", sorted(EXPECTED))
def test_exported_files(tmp_path, file):
    rng, content = random.Random(file), (CASES / file).read_bytes()
    format = EXPECTED[file]["flags"].removeprefix("--format ") or None
    outcomes = set()
    for _ in range(ROUNDS // 3):
        is_text = content.isascii() and b"\0" not in content and rng.random() < 0.7
        changed = mutated_words(content.decode(), rng) if is_text else mutated_bytes(content, rng)
        outcomes.add(outcome(tmp_path, file, changed, format=rng.choice([format, format, None])))
    assert None in outcomes


@pytest.mark.parametrize("arrays", [QUADPROG, {"p": QUADPROG | {"H": csc_array(MATRIX)}}])
def test_no_damage_to_a_matlab_file_crashes_scipy(tmp_path, arrays):
    rng, content, outcomes = random.Random(0), mat(arrays), set()
    for _ in range(ROUNDS):
        changed = bytearray(content)
        changed[rng.randrange(len(content))] = rng.choice([0, 8, 14, 255])
        outcomes.add(outcome(tmp_path, "a.mat", changed))
    assert None in outcomes and len(outcomes) > 2


def test_an_array_lost_from_an_archives_directory_is_noticed(tmp_path):
    np.savez(buffer := io.BytesIO(), Q=MATRIX, c=VECTOR, sense="max")
    content = bytearray(buffer.getvalue())
    content[content.rindex(b"c.npy") - 14] = 200  # a comment's length: it swallows the next entry
    with pytest.raises(hpcqp.InputError, match="announces 3 arrays, not 2"):
        read(tmp_path, "a.npz", content)
