"""Files as people save them give the clean file's problem."""

import gzip
import os
import re

import pytest

import hpcqp
from hpcqp.formats import spar
from hpcqp.model.generator import random_instance
from tests.formats.samples import LP, NUMERIC, SAMPLES, SPAR, read


def decimal_commas(text):
    return re.sub(r"(\d)\.(\d)", r"\1,\2", text)


ANY_FORMAT = {
    "utf-8 mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "unmarked utf-16-le": lambda text: text.encode("utf-16-le"),
    "unmarked utf-16-be": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "code page": lambda text: f"# M\xfcller\n{text}".encode("cp1252"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "gzip of utf-16": lambda text: gzip.compress(text.encode("utf-16")),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "ctrl-z": lambda text: text + "\x1a",
    "no last line end": str.rstrip,
    "tabs": lambda text: text.replace(" ", "\t"),
    "no-break spaces": lambda text: text.replace(" ", "\xa0"),
    "blank lines": lambda text: "\n" + text.replace("\n", " \n\n"),
    "comment lines": lambda text: text.replace("\n", "\n# 1 2\n% 3,5\n"),
    "title": lambda text: f"Test problem 7, 2021\n{text}",
    "unicode minus": lambda text: text.replace("-", "\u2212"),
    "fortran": lambda text: re.sub(
        r"\d+\.\d+(?![\dE])", lambda m: f"{float(m[0]) * 100}D-02", text
    ),
    "decimal commas": decimal_commas,
}
NUMBERS_ONLY = {
    "commas": lambda text: text.replace(" ", ","),
    "commas and spaces": lambda text: text.replace(" ", ", "),
    "padded csv": lambda text: text.replace(" ", ",").replace("\n", ",,\n") + ",,,\n",
    "semicolons": lambda text: text.replace(" ", ";"),
    "semicolons and decimal commas": lambda text: decimal_commas(text).replace(" ", ";"),
    "quoted decimal commas": lambda text: re.sub(r"\S+", r'"\g<0>"', decimal_commas(text)).replace(
        " ", ","
    ),
    "titles like an LP file's start": lambda text: f"Max cut\nSource: mine\n{text}",
    "remarks": lambda text: text.replace("\n", " ! 5 more\n"),
    "one line": lambda text: " ".join(text.split()),
    "wrapped": lambda text: re.sub(r"((\S+ ){5})", "\\1\n", " ".join(text.split())),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_variations(tmp_path, name):
    text, expected = SAMPLES[name]
    changes = ANY_FORMAT | (NUMBERS_ONLY if name in NUMERIC else {})
    for label, change in changes.items():
        for file in (name, name.upper()):
            problem, warnings = read(tmp_path, file, change(text))
            assert problem.hash == expected.hash, label
            assert problem.variable_names == expected.variable_names, label
            assert not warnings, label


@pytest.mark.parametrize("separator", [",", ";", ", "])
def test_qplib_separators(tmp_path, separator):
    text, expected = SAMPLES["a.qplib"]
    problem, _ = read(tmp_path, "a.qplib", text.replace(" ", separator))
    assert (problem.hash, problem.variable_names) == (expected.hash, expected.variable_names)


def test_one_number_a_line_with_decimal_commas(tmp_path):
    text = decimal_commas(SPAR).replace(" ", "\n")
    assert read(tmp_path, "a.in", text)[0].hash == SAMPLES["a.in"][1].hash


def test_pairs_with_a_comma_are_two_numbers(tmp_path):
    problem, _ = read(tmp_path, "a.in", "2\n1,5\n2,3\n3,4\n")
    assert problem.hash == hpcqp.BoxQP([[2, 3], [3, 4]], [1, 5], sense="max").hash


def test_a_line_longer_than_a_piece(tmp_path):
    expected = random_instance(250, 80, 1)
    assert read(tmp_path, "a.in", spar.write(expected).replace("\n", " "))[0].hash == expected.hash


def test_thesis_file_with_the_annotations_of_its_figure(tmp_path):
    text = "2\t\u2192 dimension\n1\t2\t} \u2192 A\n2\t3\n4\t5\t\u2192 b\n6\t\u2192 c\n"
    assert (
        read(tmp_path, "a", text)[0].hash == hpcqp.BoxQP([[2, 4], [4, 6]], [8, 10], -1, 1, 6).hash
    )


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_accented_names_stay_distinct(tmp_path, encoding):
    text = re.sub(r"\by\b", "\xe9", re.sub(r"\bon\b", "\xe8", LP))
    problem, _ = read(tmp_path, "a.lp", text.encode(encoding))
    assert problem.variable_names == ("x[0]", "\xe8", "\xe9")


def test_a_pipe():
    reading, writing = os.pipe()
    os.write(writing, decimal_commas(SPAR).encode())
    os.close(writing)
    try:
        assert hpcqp.read(f"/dev/fd/{reading}").hash == SAMPLES["a.in"][1].hash
    finally:
        os.close(reading)
