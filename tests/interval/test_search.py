import itertools
import signal
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction
from random import Random

import numpy as np
import pytest

import hpcqp
from hpcqp.interval import minimize_polynomial
from scripts.benchmark_interval import CAMEL, KNOWN, Known, encloses, multiplied_out
from tests.interval.exact import as_text, holds, points_in, random_polynomial, value
from tests.support import INSTANCES, enumerated_optimum, needs_shared, published_optima

CAMEL_MINIMISERS = np.array([[-1], [1]]) * [0.08984201310031806, -0.7126564030207396]
SEVERAL_MINIMISERS = {
    **dict.fromkeys(("six-hump camel", "Dixon-Price", "coupled octic"), 2),
    **dict.fromkeys(("Himmelblau", "Motzkin"), 4),
    "Wilkinson squared": 20,
}
both_methods = pytest.mark.parametrize("textbook", [False, True])


def test_the_textbook_method_repeats_section_2_4():
    result = minimize_polynomial(CAMEL.text, CAMEL.box, textbook=True, tolerance=0.01)
    assert (result.status, result.first_stage_splits) == ("optimal", 3567)
    assert (round(result.bound, 4), round(result.objective, 4)) == (-1.0829, -1.0316)
    assert np.ptp(result.boxes, axis=2).max() <= 0.01
    assert all(holds(result.boxes, point) for point in CAMEL_MINIMISERS)


def test_the_default_finds_both_minimisers_of_section_2_4():
    result = minimize_polynomial(CAMEL.text, CAMEL.box)
    assert result.status == "optimal" and encloses(result, CAMEL)
    assert result.objective - result.bound <= 1e-8
    assert result.region_points == pytest.approx(CAMEL_MINIMISERS, abs=1e-9)
    assert all(holds(result.regions, point) for point in CAMEL_MINIMISERS)
    assert np.ptp(result.regions, axis=2).max() < 1e-6


@pytest.mark.parametrize("name", KNOWN)
def test_known_minima_even_when_multiplied_out(name):
    known = multiplied_out(KNOWN[name])
    result = minimize_polynomial(known.text, known.box, tolerance=1e-6, node_limit=200_000)
    assert result.status == "optimal" and encloses(result, known)
    assert result.objective - result.bound <= 1e-6
    assert len(result.regions) == SEVERAL_MINIMISERS.get(name, 1)


def test_the_typed_form_bounds_a_sum_of_squares_by_zero():
    box = dict.fromkeys("abcde", (-9, 9))
    result = minimize_polynomial("3(a + b + c + d + e - 1)^4 + (a - b)^2/3", box, node_limit=100)
    assert (result.status, result.bound) == ("optimal", 0)


@pytest.mark.parametrize("seed", range(24))
def test_every_planted_minimiser_is_kept(seed):
    """Two points that no double holds, at any scale, inside the box or on its boundary."""
    random = Random(seed)
    n, size = random.randint(1, 3), Fraction(10) ** random.randint(-2, 3)
    points = [[size * Fraction(random.randint(-99, 99), 21) for _ in range(n)] for _ in range(2)]
    distances = [" + ".join(f"(x{i} - {x})^2" for i, x in enumerate(point)) for point in points]
    box = {
        f"x{i}": (min(pair) - random.choice((0, size)), max(pair) + random.choice((0, size)))
        for i, pair in enumerate(zip(*points, strict=True))
    }
    known = Known("({})({}) + 1/3".format(*distances), box, "1/3")
    text = multiplied_out(known).text if seed % 4 else known.text
    default = minimize_polynomial(text, box)
    assert default.status == "optimal" and default.objective - default.bound <= 1e-8
    for result in (default, minimize_polynomial(text, box, textbook=True, node_limit=60)):
        assert encloses(result, known)
        assert all(holds(result.boxes, x) and holds(result.regions, x) for x in points)


@pytest.mark.parametrize("seed", range(24))
def test_no_exact_value_passes_the_bound(seed):
    random = Random(seed)
    n, sign = random.randint(1, 4), random.choice((1, -1))
    polynomial = random_polynomial(random, n, 6, 8)
    ranges = [sorted(Fraction(random.randint(-20, 20), 10) for _ in range(2)) for _ in range(n)]
    box = {f"x{i}": ends for i, ends in enumerate(ranges)}
    result = minimize_polynomial(as_text(polynomial), box, sense="min" if sign > 0 else "max")
    assert result.status == "optimal" and 0 <= sign * (result.objective - result.bound) <= 1e-8
    found = [min(max(Fraction(x), a), b) for x, (a, b) in zip(result.x, ranges, strict=True)]
    assert float(value(polynomial, found)) == pytest.approx(result.objective, rel=1e-13, abs=1e-13)
    bounds = [sign * row.bound for row in result.history]
    assert bounds == sorted(bounds)
    samples = points_in(random, *zip(*ranges, strict=True), 40)
    for point in (found, *itertools.product(*ranges), *samples):
        assert sign * result.bound <= sign * value(polynomial, point)


@pytest.mark.parametrize("seed", range(24))
def test_a_boxqp_keeps_its_sense_and_its_binary_variables(seed):
    rng = np.random.default_rng(seed)
    n, sense = 1 + seed % 6, ("min", "max")[seed // 12]
    binary = rng.random(n) < 0.4
    lower, upper = np.where(binary, [[0], [1]], np.sort(rng.normal(size=(2, n)), axis=0))
    Q = rng.normal(size=(n, n)) + (1 if sense == "min" else -1) * np.eye(n)
    qp = hpcqp.BoxQP(Q + Q.T, rng.normal(size=n), lower, upper, 0.1, sense, binary=binary)
    optimum = enumerated_optimum(qp)
    default = minimize_polynomial(qp)
    assert default.status == "optimal"
    assert (default.bound, default.objective) == pytest.approx((optimum, optimum), abs=1e-8)
    for result in (default, minimize_polynomial(qp, textbook=True, node_limit=150)):
        least, most = (result.bound, result.objective)[:: 1 if sense == "min" else -1]
        assert least - 1e-12 <= optimum <= most + 1e-12  # the oracle rounds
        x = result.x
        assert result.sense == sense and set(x[binary]) <= {0, 1}
        assert x @ qp.Q @ x / 2 + qp.c @ x + 0.1 == pytest.approx(result.objective, abs=1e-12)


@both_methods
def test_tied_binary_points_are_all_kept(textbook):
    qp = hpcqp.BoxQP(2 * np.ones((3, 3)), [-3] * 3, binary=True)  # (sum - 3/2)^2 - 9/4
    result = minimize_polynomial(qp, textbook=textbook, tolerance=2 if textbook else None)
    ties = [list(x) for x in itertools.product((0, 1), repeat=3) if 0 < sum(x) < 3]
    assert (result.objective, result.region_points.tolist()) == (-2, ties)


@pytest.mark.parametrize(
    ("text", "ends", "minimum", "minimisers"),
    [
        ("x + y", ("0.1", "1/3"), "0.2", [("0.1", "0.1")]),
        ("-x - y", (0, Decimal("0.1")), "-0.2", [("0.1", "0.1")]),
        ("x + y", ("1/3", "1/3"), "2/3", [("1/3", "1/3")]),
        ("-x^2 - y^2", ("-0.1", "0.1"), "-0.02", [("0.1", "-0.1"), ("-0.1", "-0.1")]),
        ("x y", (0, 1), "0", [("0", "1/3"), ("0.7", "0")]),
        ("(x - y)^2", (-1, 1), "0", [("1/3", "1/3"), ("-1", "-1")]),
        ("x^2 + 1e15 + 1/3", (-1, 1), "3000000000000001/3", [("0", "0.3")]),
        ("0.1", (0, 1), "0.1", [("0.3", "1")]),
        ("x - x", (0, 1), "0", [("0.3", "1")]),
        ("1e-400 (x + y)", (-1, 1), "-2e-400", [("-1", "-1")]),
        ("(1e200 x + y)^2 - (1e200 x)^2 - 2e200 x y", (-1, 1), "0", [("0.3", "0")]),
    ],
)
@both_methods
def test_corner_cases(text, ends, minimum, minimisers, textbook):
    result = minimize_polynomial(text, {"x": ends, "y": ends}, textbook=textbook, node_limit=300)
    assert result.bound <= Fraction(minimum) <= result.objective
    assert textbook or (result.status == "optimal" and result.gap <= 1e-8)
    assert all(holds(result.boxes, [Fraction(x) for x in point]) for point in minimisers)


def test_a_gap_that_doubles_cannot_close_is_not_called_optimal():
    result = minimize_polynomial("1e12 (x - 0.1)", {"x": ("0.1", 1)})
    assert result.status == "precision_limit" and "as narrow as doubles allow" in result.warnings[0]
    assert -1e-4 < result.bound <= 0 and result.x[0] == 0.1  # the first double in the range
    assert result.objective == float(10**12 * (Fraction(0.1) - Fraction(1, 10)))


@both_methods
@pytest.mark.parametrize(
    ("limit", "status"),
    [
        ({"time_limit": 0}, "time_limit"),
        ({"node_limit": 10}, "node_limit"),
        ({"callback": lambda now: now.splits > 1}, "interrupted"),
        ({"callback": lambda now: signal.raise_signal(signal.SIGINT)}, "interrupted"),
    ],
)
def test_a_search_cut_short_still_encloses(limit, status, textbook):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = minimize_polynomial(CAMEL.text, CAMEL.box, textbook=textbook, **limit)
    finally:
        assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert result.status == status and encloses(result, CAMEL) and result.nodes <= 10
    assert all(holds(result.regions, point) for point in CAMEL_MINIMISERS)


@both_methods
def test_the_search_stops_before_memory_runs_out(textbook, monkeypatch):
    monkeypatch.setattr("hpcqp.interval.run.MEMORY_LIMIT_BYTES", 1000)
    known = multiplied_out(KNOWN["Colville"])
    result = minimize_polynomial(known.text, known.box, textbook=textbook)
    assert result.status == "node_limit" and encloses(result, known)
    assert "open boxes fill" in result.warnings[0]


def test_it_runs_outside_the_main_thread():
    with ThreadPoolExecutor() as threads:
        assert encloses(threads.submit(minimize_polynomial, CAMEL.text, CAMEL.box).result(), CAMEL)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"box": None}, "needs a box"),
        ({"box": {"x": (1, 0)}}, "range of x is empty"),
        ({"box": {"x": (0, np.inf)}}, "not a finite number"),
        ({"box": {"x": (0, "nan")}}, "not a finite number"),
        ({"box": {"x": (0, 1e50)}}, "at most 1e\\+40"),
        ({"box": {"x": "01"}}, "must be a pair"),
        ({"box": {"x": (0, 1, 2)}}, "must be a pair"),
        ({"box": {"2x": (0, 1)}}, "no variable name"),
        ({"box": {f"x{i}": (0, 1) for i in range(151)}}, "at most 150 variables"),
        ({"sense": "least"}, "sense must be"),
        ({"tolerance": 0}, "tolerance must be"),
        ({"tolerance": np.nan}, "tolerance must be"),
        ({"time_limit": -1}, "time_limit must be"),
        ({"polynomial": 3}, "a text or a BoxQP"),
        ({"polynomial": hpcqp.BoxQP([[1]], [0])}, "its own box"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(hpcqp.InputError, match=message):
        minimize_polynomial(**{"polynomial": "x", "box": {"x": (0, 1)}} | arguments)


@needs_shared
def test_a_published_optimum():
    _, optimum = published_optima()["spar/spar020-100-1.in"]
    result = minimize_polynomial(hpcqp.read(INSTANCES / "spar/spar020-100-1.in"))
    assert result.objective <= optimum <= result.bound <= optimum + 1e-8
