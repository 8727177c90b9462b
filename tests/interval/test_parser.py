from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hpcqp import InputError
from hpcqp.interval import minimize_polynomial
from hpcqp.interval.parser import parse_polynomial
from tests.interval.exact import value

X, Y = Fraction(3, 7), Fraction(-5, 2)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x^2 + y**3", X**2 + Y**3),
        ("-x^2", -(X**2)),
        ("--x - -y + +1", X + Y + 1),
        ("2^3^2 x", 512 * X),
        ("1/3x^6 - 21/10 y", X**6 / 3 - Y * 21 / 10),
        ("x/2/3*y", X * Y / 6),
        ("0.1x + .5y + 2. + 1e-3 + 1.5E2", X / 10 + Y / 2 + 152 + Fraction(1, 1000)),
        ("2(x + 1)(y - 1) x y", 2 * (X + 1) * (Y - 1) * X * Y),
        ("[x + {y - 1}^{2}]^(1 + 1)", (X + (Y - 1) ** 2) ** 2),
        ("x * -y * 10^-2", -X * Y / 100),
        ("x^2y", X**2 * Y),
        ("x^0 + 0^0 + 0 y + (x - x)^3 + (-1)^1001", 1),
        ("4x\N{SUPERSCRIPT TWO} \N{MINUS SIGN} x\N{MIDDLE DOT}y", 4 * X**2 - X * Y),
        ("\ufeff x\r\n\t+\N{NO-BREAK SPACE}y ", X + Y),
        ("(" * 70 + "x" + ")" * 70, X),
        pytest.param("-" * 5001 + "x", -X, id="many signs"),
        pytest.param("+".join(["x y"] * 3000), 3000 * X * Y, id="many terms"),
    ],
)
def test_text_as_people_type_it(text, expected):
    assert value(parse_polynomial(text, ["x", "y"]).expanded, (X, Y)) == expected


@pytest.mark.parametrize(
    "name", ["lambda", "x_1", "x[2]", "\N{GREEK SMALL LETTER THETA}", "inf", "e"]
)
def test_any_variable_name(name):
    assert parse_polynomial(f"3{name}^2", [name]).expanded == {(0, 0): 3}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" ", "empty"),
        ("x^2 + * y", "column 7: expected a number.*found '\\*'"),
        ("x +", "column 4: .*the text ends"),
        ("x +\n y $ 1", "line 2, column 4: expected an operator"),
        ("2 * (x + 1", "column 5: this '\\(' is never closed"),
        ("x + 1)", "column 6: '\\)' closes no bracket"),
        ("(x + 1]", "column 7: expected an operator or '\\)'"),
        ("1 000 x", "column 3: expected an operator"),
        ("1.2.3", "column 4: expected an operator"),
        ("1,5 x", "column 2: .*decimal mark"),
        ("x + z", "column 5: the box gives no range for the variable 'z'"),
        ("xy", "write x\\*y"),
        ("sin(x)", "no functions"),
        ("2e-3", "could be a number or use the variable 'e'"),
        ("1/x", "column 3: dividing by a variable"),
        ("x^-1", "dividing by a variable"),
        ("x/(2 - 2)", "column 3: division by zero"),
        ("0^-1", "division by zero"),
        ("x^0.5", "column 3: an exponent must be a whole number"),
        ("2^x", "an exponent must be a whole number"),
        ("x^65", "degree is above the limit of 64"),
        ("(x + 1)^40 * (y + 1)^40", "degree is above"),
        ("x^9^9^9", "more than 1000 digits"),
        ("(x + 1)^99999999999", "degree is above"),
        ("1e999999999 x", "more than 1000 digits"),
        ("(x + y + e + 1)^64", "too many terms"),
        ("1e200 x", "too large on this box"),
        pytest.param("9" * 5000, "more than 1000 digits", id="long number"),
        pytest.param("(" * 5000 + "x", "column 71: the nesting is deeper", id="brackets"),
        pytest.param("x" + "^1" * 5000, "the nesting is deeper", id="tower"),
        pytest.param("x" * 1_000_001, "longer than", id="long text"),
    ],
)
def test_a_refusal_names_the_cause_and_the_place(text, message):
    with pytest.raises(InputError, match=message):
        minimize_polynomial(text, dict.fromkeys("xye", (0, 1)))


def test_text_is_never_run(tmp_path):
    with pytest.raises(InputError, match="column 1"):
        minimize_polynomial(f"open({str(tmp_path / 'made')!r}, 'w')", {"x": (0, 1)})
    assert not list(tmp_path.iterdir())


def test_a_taylor_form_that_is_too_long_is_refused():
    box = {f"x{i}": (1, 2) for i in range(40)}
    with pytest.raises(InputError, match="Taylor form has more than 30000 terms"):
        minimize_polynomial("*".join(box), box)


@settings(derandomize=True, deadline=None, max_examples=400, database=None)
@given(st.text("xy0129.e+-*/^() []\N{SUPERSCRIPT TWO}", max_size=12))
def test_any_text_is_read_or_refused(text):
    try:
        polynomial = parse_polynomial(text, ["x", "y"]).expanded
    except InputError:
        return
    assert parse_polynomial(f"-({text})", ["x", "y"]).expanded == {
        monomial: -c for monomial, c in polynomial.items()
    }
