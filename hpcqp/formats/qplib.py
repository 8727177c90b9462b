"""QPLIB's format (Furini et al., 2019), for the problems with no constraints but bounds."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from hpcqp.formats.model import ONLY_BOUNDS
from hpcqp.formats.source import Source
from hpcqp.formats.spelling import NUMBER, bound, coefficient, error_at, quoted
from hpcqp.model.problem import BoxQP
from hpcqp.model.validation import binary_of_integer, check_size
from hpcqp.support.arrays import Floats
from hpcqp.support.errors import InputError

_TYPE = re.compile(r"[LDCQ][CBMIG][NBLDCQ]")  # of the objective, variables and constraints
_SENSE = re.compile(r"(min|max)imi[sz]e", re.IGNORECASE)
_COMMENT = re.compile(r"(?:^|[\s,;])[#!%]")
_HEADER_LINES = 4  # the type, the sense, and before them a name and perhaps a title
_CONTINUOUS, _INTEGER, _BINARY = range(3)


def read(source: Source) -> BoxQP:
    file = _Records(source)
    (objective, variables, constraints), sense = file.header()
    n = file.size()
    has_rows = constraints not in "NB"
    if has_rows and (m := file.count("the number of constraints")):
        kind = "linear" if constraints == "L" else "quadratic or linear"
        raise file.error(f"{m} {kind} constraint{'s' * (m > 1)}; {ONLY_BOUNDS}")

    # Each entry adds v x_i x_j / 2 once: it does not stand for its mirror image too.
    Q = np.zeros((n, n))
    for _ in range(file.count("the number of quadratic terms") if objective != "L" else 0):
        i, j, value = file.fields(3, "a quadratic term `i j value`")
        Q[file.index(i), file.index(j)] += coefficient(value, file.line) / 2
    Q += Q.T
    c = file.vector("linear coefficients", coefficient)
    constant = file.number("the objective's constant", coefficient)

    for _ in range(has_rows + (constraints in "DCQ")):
        if file.count("the number of terms in constraints"):
            raise file.error("terms of constraints, in a problem that has none")
    infinity = file.number("the value for infinity", bound)
    for _ in range(2 * has_rows):
        file.vector("sides of constraints", bound)
    lower: Floats = np.zeros(n)
    upper: Floats = np.ones(n)
    if variables != "B":
        lower, upper = file.vector("lower bounds", bound), file.vector("upper bounds", bound)
        lower[lower <= -infinity], upper[upper >= infinity] = -np.inf, np.inf
    if variables in "MG":
        types = file.vector("variable types", _variable_type)
    else:
        types = np.full(n, {"C": _CONTINUOUS, "I": _INTEGER, "B": _BINARY}[variables])

    for _ in range(2 + has_rows):
        file.vector("starting values", bound)
    names = file.names()
    file.check_end()
    shown = names or tuple(f"x{i + 1}" for i in range(n))
    binary = (types == _BINARY) | binary_of_integer(types == _INTEGER, lower, upper, shown)
    return BoxQP(Q, c, lower, upper, constant, sense, binary=binary, variable_names=names)


def _variable_type(word: str, line: int) -> float:
    if word not in ("0", "1", "2"):
        raise error_at(line, f"a variable's type must be 0, 1 or 2, not {quoted(word)}")
    return float(word)


class _Records:
    """The lines in turn. Words after a line's last field are a remark."""

    def __init__(self, source: Source) -> None:
        self.line, self._n = 1, 0
        self._lines = self._without_comments(source)

    def _without_comments(self, source: Source) -> Iterator[str]:
        for self.line, text in source.lines():
            if text := _COMMENT.split(text, maxsplit=1)[0].strip(" \t,;"):
                yield text

    def header(self) -> tuple[tuple[str, str, str], str]:
        code = ""
        for _ in range(_HEADER_LINES):
            word = "".join(next(self._lines, "").split()[:1])
            if _TYPE.fullmatch(code) and _SENSE.fullmatch(word):
                return (code[0], code[1], code[2]), word[:3].lower()
            code = word.upper()
        raise self.error("expected a name, a type such as QCB, and minimize or maximize by here")

    def fields(self, count: int, what: str, *, has_text: bool = False) -> list[str]:
        text = next(self._lines, None)
        if text is None:
            raise self.error(f"too few lines: the file stops before {what}")
        words = text.replace(";", " ").replace(", ", " ").split() or [text]
        if len(words) < count:
            words = text.split(",", count - 1 if has_text else -1)
        if len(words) < count or (len(words) > count and NUMBER.fullmatch(words[count])):
            raise self.error(f"expected {what}, not {quoted(text)}")
        return words[:count]

    def number(self, what: str, parse: Callable[[str, int], float]) -> float:
        return parse(self.fields(1, what)[0], self.line)

    def count(self, what: str) -> int:
        value = self.number(what, coefficient)
        if value < 0 or not value.is_integer():
            raise self.error(f"{what} must be a whole number, not {value:g}")
        return int(value)

    def size(self) -> int:
        self._n = self.count("the number of variables")
        try:
            check_size(self._n)
        except InputError as error:
            raise self.error(str(error)) from None
        return self._n

    def index(self, word: str) -> int:
        if not (word.isdecimal() and len(word) < 20 and 1 <= int(word) <= self._n):
            cause = f"index {quoted(word)} is out of range"
            raise self.error(f"{cause}: not a whole number from 1 to {self._n}")
        return int(word) - 1

    def vector(self, what: str, parse: Callable[[str, int], float]) -> Floats:
        """A default value, then the entries that differ from it."""
        values = np.full(self._n, self.number(f"the default of the {what}", parse))
        for i, word in self._listed(what):
            values[i] = parse(word, self.line)
        return values

    def names(self) -> tuple[str, ...] | None:
        given = dict(self._listed("variable names", has_text=True))
        return tuple(given.get(i, f"x{i + 1}") for i in range(self._n)) if given else None

    def _listed(self, what: str, *, has_text: bool = False) -> Iterator[tuple[int, str]]:
        seen = set()
        for _ in range(self.count(f"the number of {what}")):
            index, word = self.fields(2, f"one of the {what}, `i value`", has_text=has_text)
            if (i := self.index(index)) in seen:
                raise self.error(f"index {index} is listed twice among the {what}")
            seen.add(i)
            yield i, word

    def check_end(self) -> None:
        # The count of constraint names, 0, ends QPLIB's own files; other writers leave it out.
        for position, text in enumerate(self._lines):
            if position or text.split()[0] != "0":
                raise self.error(f"too many lines: {quoted(text)} follows the problem's end")

    def error(self, cause: str) -> InputError:
        return error_at(self.line, cause)
