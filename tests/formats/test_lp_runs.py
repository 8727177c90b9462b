"""Reading runs of terms at once gives what the parser gives, faults and their lines included."""

import random

import pytest

import hpcqp
from hpcqp.formats import lp_runs
from hpcqp.model.generator import random_instance
from hpcqp.model.problem import corrections_of
from tests.formats.samples import edited, read, refusal
from tests.formats.test_fuzz import ROUNDS, WORDS

NAMES = ["x", "y[1,2]", "e1", "z#", "d2"]
ODD_WORDS = [
    *WORDS,
    "9007199254740993",
    "1e+",
    "1_0",
    "^2",
    "^ 2",
    "^25",
    "\nbin\n",
    "\nst ",
    "]/2",
]


def random_text(rng):
    gap, star = rng.choice([" ", ""]), rng.choice([" * ", "*"])
    numbers = rng.choice([["3 ", "0.1 ", "2e-3 "], ["", "7 "]])

    def terms(factor):
        return "".join(
            f"{rng.choice(' ' * 4 + chr(10))}{rng.choice('+-')}{gap}{rng.choice(numbers)}"
            f"{rng.choice(NAMES)}{factor()}"
            for _ in range(14)
        )

    products = terms(lambda: rng.choice([" ^2", "^2", *(star + name for name in NAMES)]))
    text = f"min{terms(str)} + [{products} ] / 2\nst\n a:{terms(str)} <= 4\n b:{terms(str)} = 0\n"
    sides = ["0 <= ", "-1.5 <= ", ""], [" <= 1", " <= 2.5", " <= 1e1"]
    text += "bounds\n" + "".join(
        f" {rng.choice(sides[0])}{x}{rng.choice(sides[1])}\n" for x in NAMES
    )
    text += f"binary\n {' '.join(rng.sample(NAMES, 2))}\nend"
    words = text.split(" ")
    for _ in range(rng.randrange(3)):
        words[rng.randrange(len(words))] += rng.choice(["", " "]) + rng.choice(ODD_WORDS)
    return " ".join(words)


def outcome(folder, text):
    try:
        problem, _ = read(folder, "a.lp", text)
    except hpcqp.InputError as error:
        return str(error)
    return problem.hash, problem.variable_names, corrections_of(problem)


def test_runs_and_the_parser_agree(tmp_path, monkeypatch):
    texts = [random_text(random.Random(seed)) for seed in range(2 * ROUNDS)]
    quick = [outcome(tmp_path, text) for text in texts]
    monkeypatch.setattr(lp_runs, "_SHORTEST_RUN", 10**9)
    assert quick == [outcome(tmp_path, text) for text in texts]
    assert 0.2 < sum(isinstance(found, str) for found in quick) / len(quick) < 0.8


@pytest.mark.parametrize("line_end", ["\n", " "])
def test_a_file_of_many_blocks(tmp_path, line_end):
    hpcqp.write(problem := random_instance(150, 90, 1), tmp_path / "a.lp")
    text = (tmp_path / "a.lp").read_text().replace("\n +", line_end + " +")
    assert read(tmp_path, "a.lp", text)[0].hash == problem.hash
    line = text.count("\n", 0, text.index("x140 *")) + 1
    assert f"line {line}: expected" in refusal(tmp_path, "a.lp", edited(text, "x140 *", "x140 /"))


def test_many_short_rows_keep_their_lines(tmp_path):
    rows = "".join(f"\n r{k}:\n x + {k} y\n <= 1\n" for k in range(5000))
    problem, _ = read(tmp_path, "a.lp", text := f"min x\nst{rows}end")
    assert problem.A_ub.tolist() == [[1, k] for k in range(5000)]
    text = edited(text, "x + 4000 y", "x + 4000 y + 1e-30 y")
    assert "line 16003: the constraint 'r4000'" in refusal(tmp_path, "a.lp", text)
