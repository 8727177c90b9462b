"""What programs are written against: nothing goes, and nothing comes by accident."""

import typing
from pathlib import Path

import hpcqp
from tests.released.surface import surface


def listed(name):
    return Path(__file__).with_name(name).read_text().splitlines()


def test_the_surface_is_exactly_as_listed():
    assert surface() == listed("surface.txt")


def test_all_that_was_released_is_still_listed():
    assert not set(listed("surface-released.txt")) - set(listed("surface.txt"))


def test_what_functions_return_is_exported():
    result = hpcqp.solve(hpcqp.BoxQP([[1]], [1]))
    assert type(result) is hpcqp.Result is typing.get_type_hints(hpcqp.solve)["return"]
    assert type(result.history[0]) is hpcqp.Progress
    assert type(hpcqp.verify(result)) is hpcqp.Verdict
    assert type(hpcqp.minimize_polynomial(result.problem)) is hpcqp.IntervalResult
