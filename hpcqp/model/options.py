"""Each solver option's meaning, range and default. The command line is built from this."""

import math
from contextlib import suppress
from dataclasses import Field, dataclass, field, fields
from numbers import Integral, Real
from typing import Any

from hpcqp.support.errors import InputError

RELAXATIONS = ("triangle", "diag", "tridiag", "block", "full", "dynamic", "bundle")
DEFAULT_GAPS = {"rel_gap": 1e-4, "abs_gap": 1e-6}


def _option(default: Any, kind: type, meaning: str, **limits: Any) -> Any:
    return field(default=default, metadata={"kind": kind, "meaning": meaning, **limits})


@dataclass(frozen=True)
class Options:
    """How to solve. Limits count for each instance separately."""

    relaxation: str = _option(
        None,
        str,
        "The bound at each node: triangle (the default) is the fast one; the others run on "
        "cvxopt, bundle with cuts and the rest as in the thesis. With --textbook the default "
        "is diag.",
        choices=RELAXATIONS,
    )
    sdp_solver: str = _option(
        "cvxopt",
        str,
        "For all relaxations but triangle: call cvxopt directly, or through the PICOS model.",
        choices=("cvxopt", "picos"),
    )
    branching: str = _option(
        "auto",
        str,
        "Which variable to split: the relaxation's own choice, by the thesis's sensitivity "
        "analysis, or the longest edge.",
        choices=("auto", "sensitivity", "longest"),
    )
    schedule: str = _option(
        "pool",
        str,
        "How ranks share the tree: an asynchronous pool, or the thesis's synchronous PSDPBB.",
        choices=("pool", "multisection"),
    )
    textbook: bool = _option(
        False, bool, "Only what the thesis does: bisection, no local search, no presolve."
    )
    rel_gap: float = _option(
        None,
        float,
        "Stop when |objective - bound| <= this times |objective|; 1e-4 if only --abs-gap is given. "
        "With neither, a discrete problem is solved exactly, and any other to 1e-4 or better.",
        most=1,
    )
    abs_gap: float = _option(
        None, float, "Stop when |objective - bound| <= this; 1e-6 if only --rel-gap is given."
    )
    time_limit: float | None = _option(None, float, "Seconds for each instance.")
    node_limit: int | None = _option(None, int, "Relaxations to solve for each instance.")
    seed: int = _option(0, int, "Seed of the random starts.")
    proof: bool = _option(True, bool, "Keep the proof that `hpcqp verify` checks.")
    gaps_given: bool = field(default=None, repr=False)  # type: ignore[assignment]

    def __post_init__(self) -> None:
        given = {name for name in DEFAULT_GAPS if getattr(self, name) is not None}
        for name in DEFAULT_GAPS.keys() - given:
            object.__setattr__(self, name, DEFAULT_GAPS[name])
        # A copy holds the defaults as numbers, and says that they were not given.
        differ = any(getattr(self, name) != gap for name, gap in DEFAULT_GAPS.items())
        is_given = bool(given if self.gaps_given is None else self.gaps_given)
        object.__setattr__(self, "gaps_given", is_given or differ)
        if self.relaxation is None:
            object.__setattr__(self, "relaxation", "diag" if self.textbook else "triangle")
        if self.time_limit == math.inf:
            object.__setattr__(self, "time_limit", None)
        for option in user_options():
            value = getattr(self, option.name)
            if value is not None or option.default is not None:
                object.__setattr__(self, option.name, _checked(option.name, value, option.metadata))
        if self.sdp_solver == "picos" and self.relaxation == "triangle":
            raise InputError(
                "the SDP solver 'picos' needs one of the relaxations " + ", ".join(RELAXATIONS[1:])
            )


def is_low_rank(options: Options) -> bool:
    """Whether it is the default method, with all that goes beyond the thesis."""
    return options.relaxation == "triangle" and not options.textbook


def user_options() -> list[Field[Any]]:
    """Those that have a flag and a keyword."""
    return [option for option in fields(Options) if option.metadata]


def _checked(name: str, value: Any, rules: Any) -> Any:
    kind = rules["kind"]
    if kind in (str, bool):
        choices = rules.get("choices", (True, False))
        if getattr(value, "ndim", 0) or value not in choices:
            listed = ", ".join(map(str, choices))
            raise InputError(f"{name} must be one of {listed}, not {value!r}")
    else:
        whole, most = kind is int, rules.get("most", 2**63 - 1 if kind is int else 1e300)
        if whole and isinstance(value, float) and value.is_integer():
            value = int(value)
        is_valid = False
        with suppress(OverflowError):
            is_valid = isinstance(value, Integral if whole else Real) and 0 <= kind(value) <= most
        if not is_valid:
            noun = "a whole number" if whole else "a finite number"
            span = f"from 0 to {most}" if "most" in rules else "of 0 or more"
            raise InputError(f"{name} must be {noun} {span}, not {value!r}")
    return kind(value)
