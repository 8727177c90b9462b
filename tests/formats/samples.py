"""One small file in each text format, written out in full with the problem that it states."""

import itertools
from fractions import Fraction

import numpy as np
import pytest

import hpcqp
from hpcqp import BoxQP
from hpcqp.model.problem import corrections_of
from hpcqp.support import notices

SPAR = "3\n8 -15.5 27\n35 -6.25 -12\n-6.25 -34 0.5\n-12 0.5 120\n"
THESIS = "3\n35 -6.25 -12\n-6.25 -34 0.5\n-12 0.5 120\n8 -15.5 27\n-1.5\n"
QUBO = "3 4\n1 1 -100\n1 2 26.5\n2 3 -3\n3 3 15\n"
GRAPH = "4 4\n1 2 1\n3 2 -2.5\n1 4 15\n3 4 1\n"
QPLIB = """mixed
QMB
maximize
3 # variables
3 # quadratic terms
1 1 35
2 1 -12.5
3 2 1
8 # default linear coefficient
1
2 -15.5
-1.5 # constant
1.0E+30 # infinity
0 # default lower bound
1
1 -2
1 # default upper bound
1
3 4
0 # default type
1
2 1
0 # starting point
0
0 # starting duals
0
3 # names
1 x[0]
2 on
3 y
0
"""
LP = """\\ a comment
Maximize
 gain: 8 x[0] - 15.5 on + 8 y - 1.5
  + [ 35 x[0] ^2 - 12.5 x[0] * on + y * on ] / 2
Subject To
Bounds
 -2 <= x[0] <= 1
 y <= 4
Binary
 on
End
"""
MPS = """NAME mixed
OBJSENSE
    MAX
ROWS
 N gain
COLUMNS
 x[0] gain 8
 M1 'MARKER' 'INTORG'
 on gain -15.5
 M2 'MARKER' 'INTEND'
 y gain 8
RHS
 rhs gain 1.5
BOUNDS
 LO bnd x[0] -2
 UP bnd x[0] 1
 UP bnd y 4
QUADOBJ
 x[0] x[0] 35
 x[0] on -6.25
 y on 0.5
ENDATA
"""

MATRIX = np.array([[35, -6.25, -12], [-6.25, -34, 0.5], [-12, 0.5, 120]])
VECTOR = np.array([8, -15.5, 27])
MIXED = BoxQP(
    [[35, -6.25, 0], [-6.25, 0, 0.5], [0, 0.5, 0]],
    [8, -15.5, 8],
    lower=[-2, 0, 0],
    upper=[1, 1, 4],
    constant=-1.5,
    sense="max",
    binary=[False, True, False],
    variable_names=["x[0]", "on", "y"],
    name="mixed",
)
ROWS_LP = """Maximize
 gain: 8 x - 15.5 on + 8 y - 1.5 + [ 35 x ^2 - 12.5 x * on + y * on ] / 2
Subject To
 cap: x + 2 y <= 4
 band: -1 <= x - y <= 2.5
 low: y + on >= 0.5
 tie: x + on - 3 y = 0
Bounds
 x free
Binary
 on
End
"""
ROWS_MPS = """NAME rows
OBJSENSE
    MAX
ROWS
 N gain
 L cap
 G band
 G low
 E tie
COLUMNS
 x gain 8 cap 1
 x band 1 tie 1
 on gain -15.5 low 1
 on tie 1
 y gain 8 cap 2
 y band -1 low 1
 y tie -3
RHS
 rhs gain 1.5 cap 4
 rhs band -1
 rhs low 0.5
RANGES
 rng band 3.5
BOUNDS
 FR bnd x
 BV bnd on
QUADOBJ
 x x 35
 x on -6.25
 y on 0.5
ENDATA
"""
ROWS_QPLIB = "\n".join(
    """rows|QML|maximize|3|4|3|1 1 35|2 1 -12.5|3 2 1|8|1|2 -15.5|-1.5
    9|1 1 1|1 3 2|2 1 1|2 3 -1|3 2 1|3 3 1|4 1 1|4 2 1|4 3 -3|1.0E+30
    -1.0E+30|3|2 -1|3 0.5|4 0|1.0E+30|3|1 4|2 2.5|4 0
    0|1|1 -1.0E+30|1.0E+30|1|2 1|0|1|2 1|0|0|0|0|0|0|3|1 x|2 on|3 y|1|1 cap
    """.replace("    ", "").split("|")
)
ROWS = hpcqp.QP(
    MIXED.Q,
    MIXED.c,
    [None, 0, 0],
    None,
    -1.5,
    "max",
    A_ub=[[1, 0, 2], [1, 0, -1], [-1, 0, 1], [0, -1, -1]],
    b_ub=[4, 2.5, 1, -0.5],
    A_eq=[1, 1, -3],
    b_eq=0,
    binary=MIXED.binary,
    variable_names=["x", "on", "y"],
)
CUT = [[0, -2, 0, -30], [-2, 0, 5, 0], [0, 5, 0, -2], [-30, 0, -2, 0]]
SAMPLES = {
    "a.in": (SPAR, BoxQP(MATRIX, VECTOR, sense="max")),
    "a.txt": (THESIS, BoxQP(2 * MATRIX, 2 * VECTOR, lower=-1, constant=-1.5)),
    "a.sparse": (QUBO, BoxQP([[-200, 53, 0], [53, 0, -6], [0, -6, 30]], 0, binary=True)),
    "g05_4.0": (GRAPH, BoxQP(CUT, [16, -1.5, -1.5, 16], sense="max", binary=True)),
    "a.qplib": (QPLIB, MIXED),
    "a.lp": (LP, MIXED),
    "a.mps": (MPS, MIXED),
    "rows.lp": (ROWS_LP, ROWS),
    "rows.mps": (ROWS_MPS, ROWS),
    "rows.qplib": (ROWS_QPLIB, ROWS),
}
NUMERIC = ("a.in", "a.txt", "a.sparse", "g05_4.0")


def read(folder, name, content, **how):
    """The problem in a file with this content, and the warnings about it."""
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    with notices.collecting() as collected:
        problem = hpcqp.read(path, **how)
    return problem, [notice.text for notice in collected if notice.is_warning]


def refusal(folder, name, content, **how):
    with pytest.raises(hpcqp.InputError) as caught:
        read(folder, name, content, **how)
    message = str(caught.value)
    assert message.startswith(f"{folder / name}: ") and "\n" not in message
    return message


def exact_value(problem, x):
    """The stored objective at x, with its corrections, as a fraction."""
    extra, x = corrections_of(problem), np.array([Fraction(v) for v in x])
    exact = np.vectorize(Fraction, otypes=[object])
    parts = [(problem.Q, problem.c, problem.constant)]
    if extra:
        parts.append((0 * problem.Q if extra.Q is None else extra.Q, extra.c, extra.constant))
    return sum(x @ exact(Q) @ x / 2 + exact(c) @ x + Fraction(k) for Q, c, k in parts)


def exact_optimum(problem):
    """The best of the corners that meet the rows, which are taken to be of whole numbers."""
    points = map(np.array, itertools.product(*zip(problem.lower, problem.upper, strict=True)))
    values = [
        exact_value(problem, x)
        for x in points
        if (problem.A_ub @ x <= problem.b_ub).all() and (problem.A_eq @ x == problem.b_eq).all()
    ]
    return {"min": min, "max": max}[problem.sense](values)


def edited(text, old, new):
    assert old in text
    return text.replace(old, new, 1)


def value_at(problem, x):
    return x @ problem.Q @ x / 2 + problem.c @ x + problem.constant


def corners(n):
    return map(np.array, itertools.product((0, 1), repeat=n))


def random_problem(seed, n=4):
    """Any box and sense, with binary and fixed variables and awkward numbers."""
    rng = np.random.default_rng(seed)
    half = rng.normal(size=(n, n)) * (rng.random((n, n)) < 0.6)
    binary = rng.random(n) < 0.4
    lower = np.where(binary, rng.random(n) < 0.2, rng.normal(size=n) * 2)
    upper = np.where(binary, 1, lower + rng.random(n) * 3) * 1.0
    return BoxQP(
        half + half.T,
        rng.normal(size=n) * (rng.random(n) < 0.7),
        lower,
        np.where(rng.random(n) < 0.15, lower, upper),
        rng.normal() * (seed % 3 > 0),
        ("min", "max")[seed % 2],
        binary=binary,
        variable_names=[f"v[{i},1]" for i in range(n)],
    )
