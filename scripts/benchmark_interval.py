"""Time the interval method on polynomials with known minima, against the textbook method."""

import statistics
import sys
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import click

from hpcqp.support.threads import use_one_blas_thread


class Known(NamedTuple):
    text: str
    box: dict[str, tuple[Any, Any]]
    minimum: str
    error: str = "0"  # of `minimum`, where that is rounded


def cube(n: int, lower: Any, upper: Any) -> dict[str, tuple[Any, Any]]:
    return {f"x{i}": (lower, upper) for i in range(1, n + 1)}


def series(term: Callable[[int], str], first: int = 1, last: int = 6) -> str:
    return "(" + " + ".join(map(term, range(first, last + 1))) + ")"


def multiplied_out(known: Known) -> Known:
    """The same polynomial as a sum of monomials, in which its terms cancel."""
    from hpcqp.interval.parser import parse_polynomial

    names = list(known.box)
    terms = parse_polynomial(known.text, names).expanded.items()
    text = " + ".join("*".join([str(c), *(names[i] for i in monomial)]) for monomial, c in terms)
    return known._replace(text=text)


CAMEL = Known(
    "4x^2 - 21/10 x^4 + 1/3 x^6 + x*y - 4y^2 + 4y^4",
    {"x": (-2, 2), "y": (-1, 1)},
    "-1.031628453489877",
    "1e-15",
)
KNOWN = {
    "six-hump camel": CAMEL,
    "Goldstein-Price": Known(
        "(1 + (x1 + x2 + 1)^2 (19 - 14x1 + 3x1^2 - 14x2 + 6x1 x2 + 3x2^2))"
        "(30 + (2x1 - 3x2)^2 (18 - 32x1 + 12x1^2 + 48x2 - 36x1 x2 + 27x2^2))",
        cube(2, -2, 2),
        "3",
    ),
    "Beale": Known(
        "(1.5 - x1 + x1 x2)^2 + (2.25 - x1 + x1 x2^2)^2 + (2.625 - x1 + x1 x2^3)^2",
        cube(2, "-4.5", "4.5"),
        "0",
    ),
    "Himmelblau": Known("(x1^2 + x2 - 11)^2 + (x1 + x2^2 - 7)^2", cube(2, -5, 5), "0"),
    "Motzkin": Known("x1^4 x2^2 + x1^2 x2^4 - 3x1^2 x2^2 + 1", cube(2, -2, 2), "0"),
    "Powell singular": Known(
        "(x1 + 10x2)^2 + 5(x3 - x4)^2 + (x2 - 2x3)^4 + 10(x1 - x4)^4", cube(4, -4, 5), "0"
    ),
    "Colville": Known(
        "100(x1^2 - x2)^2 + (x1 - 1)^2 + (x3 - 1)^2 + 90(x3^2 - x4)^2"
        " + 10.1((x2 - 1)^2 + (x4 - 1)^2) + 19.8(x2 - 1)(x4 - 1)",
        cube(4, -10, 10),
        "0",
    ),
    "Rosenbrock": Known(
        series(lambda i: f"100(x{i + 1} - x{i}^2)^2 + (1 - x{i})^2", 1, 5), cube(6, -5, 10), "0"
    ),
    "Dixon-Price": Known(
        "(x1 - 1)^2 + " + series(lambda i: f"{i}(2x{i}^2 - x{i - 1})^2", 2), cube(6, -10, 10), "0"
    ),
    "Styblinski-Tang": Known(
        series(lambda i: f"(x{i}^4 - 16x{i}^2 + 5x{i})/2"),
        cube(6, -5, 5),
        "-234.9969942226285",
        "1e-12",
    ),
    "Trid": Known(
        series(lambda i: f"(x{i} - 1)^2") + " - " + series(lambda i: f"x{i} x{i - 1}", 2),
        cube(6, -36, 36),
        "-50",
    ),
    "coupled octic": Known(
        series(lambda i: f"(x{i}^2 - 1)^4") + " + " + series(lambda i: f"(x{i} - x{i - 1})^2", 2),
        cube(6, -2, 2),
        "0",
    ),
    "Wilkinson squared": Known("".join(f"(x1 - {k})^2" for k in range(1, 21)), cube(1, 0, 21), "0"),
    "flat and far": Known("(x1 - 1000.1)^8 + (x2 + 1e4/3)^6", cube(2, "-1e4", "1e4"), "0"),
    "Brown badly scaled": Known(
        "(x1 - 1e6)^2 + (x2 - 2e-6)^2 + (x1 x2 - 2)^2", cube(2, "-1e7", "1e7"), "0"
    ),
    "steep valley": Known("1e8(x2 - x1^2)^2 + (1 - x1)^2", cube(2, -2, 2), "0"),
    "circle": Known("(x1^2 + x2^2 - 1)^2", cube(2, -2, 2), "0"),
}
# As sums of monomials these do not close in seconds; they mark the method's limits.
HARD = {
    "Zakharov": Known(
        "{0} + {1}^2 + {1}^4".format(series(lambda i: f"x{i}^2"), series(lambda i: f"{i}/2 x{i}")),
        cube(6, -5, 10),
        "0",
    ),
    "sphere": Known("(x1^2 + x2^2 + x3^2 - 1)^2", cube(3, -2, 2), "0"),
}


def encloses(result: Any, known: Known) -> bool:
    minimum, error = Fraction(known.minimum), Fraction(known.error)
    return result.bound <= minimum + error and minimum - error <= result.objective


@click.command(help=__doc__)
@click.option("--tolerance", default=1e-6, show_default=True)
@click.option("--time-limit", default=10.0, show_default=True, help="Seconds for each run.")
def main(tolerance: float, time_limit: float) -> None:
    use_one_blas_thread()
    from hpcqp.interval import minimize_polynomial
    from hpcqp.interval.polynomial import degree

    runs, seconds = [], []
    for textbook in (True, False):
        repeats = [minimize_polynomial(CAMEL.text, CAMEL.box, textbook=textbook) for _ in range(5)]
        run = repeats[0]
        runs.append((run, CAMEL))
        seconds.append(statistics.median(repeat.seconds for repeat in repeats))
        click.echo(
            f"Section 2.4, {'textbook' if textbook else 'default'}: "
            f"[{run.bound}, {run.objective}], "
            f"{run.first_stage_splits} + {run.splits - run.first_stage_splits} splits, "
            f"{len(run.regions)} regions, {seconds[-1]:.3f} s"
        )
    click.echo(f"The default is {seconds[0] / seconds[1]:.0f} times as fast.\n")

    click.echo("| Polynomial | n | Degree | Regions | As typed | Multiplied out | Textbook gap |")
    click.echo("|---|--:|--:|--:|--:|--:|--:|")
    for name, known in (KNOWN | HARD).items():
        typed, expanded = (
            minimize_polynomial(form.text, form.box, tolerance=tolerance, time_limit=time_limit)
            for form in (known, multiplied_out(known))
        )
        # The peer gets as long as the slower of the two took.
        allowed = max(typed.seconds, expanded.seconds)
        peer = minimize_polynomial(
            known.text, known.box, textbook=True, tolerance=1e-12, time_limit=allowed
        )
        runs += [(run, known) for run in (typed, expanded, peer)]
        times = (
            f"{run.seconds:.2f} s" if run.status == "optimal" else f"gap {run.gap:.0e}"
            for run in (typed, expanded)
        )
        click.echo(
            f"| {name} | {len(known.box)} | {degree(typed.problem.minimised.expanded)} "
            f"| {len(typed.regions)} | {' | '.join(times)} | {peer.objective - peer.bound:.0e} |"
        )
    right = sum(encloses(*pair) for pair in runs)
    click.echo(f"\n{right} of {len(runs)} enclosures hold the known minimum.")
    sys.exit(right != len(runs))


if __name__ == "__main__":
    main()
