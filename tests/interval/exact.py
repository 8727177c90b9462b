"""Oracles in rational arithmetic that share no code with the method."""

import math
from fractions import Fraction


def value(polynomial, point):
    point = [Fraction(x) for x in point]
    return sum(c * math.prod(point[i] for i in monomial) for monomial, c in polynomial.items())


def holds(boxes, point):
    """Whether one of the boxes, each [variable, lower or upper], holds the exact point."""
    return any(
        all(low <= x <= high for (low, high), x in zip(box, point, strict=True))
        for box in boxes.tolist()
    )


def random_polynomial(random, n, degree, terms):
    monomials = [
        tuple(sorted(random.choices(range(n), k=random.randint(0, degree)))) for _ in range(terms)
    ]
    sizes = [Fraction(random.randint(1, 999), random.randint(1, 999)) for _ in monomials]
    return {m: random.choice((-1, 1)) * c for m, c in zip(monomials, sizes, strict=True)}


def as_text(polynomial):
    terms = ("*".join([f"({c})", *(f"x{i}" for i in m)]) for m, c in polynomial.items())
    return " + ".join(terms)


def points_in(random, lower, upper, count):
    """Exact points of a box, many of them on its faces."""
    for _ in range(count):
        shares = [random.choice((0, 1, Fraction(random.random()))) for _ in lower]
        ends = zip(map(Fraction, lower), map(Fraction, upper), shares, strict=True)
        yield [low + share * (high - low) for low, high, share in ends]
