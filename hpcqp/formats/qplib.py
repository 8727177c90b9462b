"""QPLIB's format (Furini et al., 2019), for the problems with linear constraints or none."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain

from hpcqp.formats.model import Model
from hpcqp.formats.source import Source
from hpcqp.formats.spelling import NUMBER, bound, coefficient, error_at, exact_number, limit, quoted
from hpcqp.formats.sums import half
from hpcqp.model import validation
from hpcqp.model.problem import QP
from hpcqp.support.errors import InputError

_TYPE = re.compile(r"[LDCQ][CBMIG][NBLDCQ]")  # of the objective, variables and constraints
_SENSE = re.compile(r"(min|max)imi[sz]e", re.IGNORECASE)
_COMMENT = re.compile(r"(?:^|[\s,;])[#!%]")
_HEADER_LINES = 4  # the type, the sense, and before them a name and perhaps a title
_CONTINUOUS, _INTEGER, _BINARY = range(3)


def read(source: Source) -> QP:
    file, model = _Records(source), Model()
    (objective, variables, constraints), model.sense = file.header()
    n, has_rows = file.size(), constraints not in "NB"
    m = file.count("the number of constraints") if has_rows else 0
    rows = [model.row(f"c{k + 1}", file.line) for k in range(m)]

    # Each entry adds v x_i x_j / 2 once: it does not stand for its mirror image too.
    for _ in range(file.count("the number of quadratic terms") if objective != "L" else 0):
        i, j, word = file.fields(3, "a quadratic term `i j value`")
        value = half(exact_number(word, file.line))
        model.objective.add_exactly(value, file.index(i, n), file.index(j, n))
    for column, cost in enumerate(file.vector("linear coefficients", n, exact_number)):
        model.objective.add_exactly(cost, column)
    model.objective.add_exactly(file.number("the objective's constant", exact_number))

    for degree in [2] * (constraints in "DCQ") + [1] * has_rows:
        for _ in range(file.count("the number of terms in constraints")):
            k, *factors, word = file.fields(2 + degree, "a term of a constraint")
            row, value = rows[file.index(k, m)], exact_number(word, file.line)
            if not row.body.weights and (degree == 2 or not row.body.costs):
                row.line = file.line
            columns = [file.index(factor, n) for factor in factors]
            row.body.add_exactly(half(value) if degree == 2 else value, *columns)
    infinity = file.number("the value for infinity", bound)
    if not infinity > 0:
        raise file.error("the value for infinity must be above 0")
    end = partial(limit, infinity=infinity)
    if has_rows:
        sides = [file.vector(f"{side} sides", m, end) for side in ("left", "right")]
        for row, low, high in zip(rows, *sides, strict=True):
            row.low, row.high = low, high
    box = [[0.0] * n, [1.0] * n]
    if variables != "B":
        box = [file.vector(f"{side} bounds", n, end) for side in ("lower", "upper")]
    if variables in "MG":
        types = file.vector("variable types", n, _variable_type)
    else:
        types = [{"C": _CONTINUOUS, "I": _INTEGER, "B": _BINARY}[variables]] * n

    for size in (n, m, n) if has_rows else (n, n):
        file.vector("starting values", size, bound)
    given = dict(file.listed("variable names", n, has_text=True))
    names = validation.names([given.get(i, f"x{i + 1}") for i in range(n)], n)
    for name, lower, upper, kind in zip(names, *box, types, strict=True):
        variable = model.variable(name)
        variable.lower, variable.upper = lower, upper
        variable.is_integer, variable.is_binary = kind == _INTEGER, kind == _BINARY
    if file.has_more():  # QPLIB's own files count the constraints' names; other writers do not
        for number, name in file.listed("constraint names", m, has_text=True):
            rows[number].name = name
    file.check_end()
    model.fold_epigraphs()
    return model.problem(is_named=bool(given) or len(model.variables) < n)


def _variable_type(word: str, line: int) -> float:
    if word not in ("0", "1", "2"):
        raise error_at(line, f"a variable's type must be 0, 1 or 2, not {quoted(word)}")
    return float(word)


class _Records:
    """The lines in turn. Words after a line's last field are a remark."""

    def __init__(self, source: Source) -> None:
        self.line = 1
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
        n = self.count("the number of variables")
        try:
            validation.check_size(n)
        except InputError as error:
            raise self.error(str(error)) from None
        return n

    def index(self, word: str, size: int) -> int:
        if not (word.isdecimal() and len(word) < 20 and 1 <= int(word) <= size):
            cause = f"index {quoted(word)} is out of range"
            raise self.error(f"{cause}: not a whole number from 1 to {size}")
        return int(word) - 1

    def vector(self, what: str, size: int, parse: Callable[[str, int], float]) -> list[float]:
        """A default value, then the entries that differ from it."""
        values = [self.number(f"the default of the {what}", parse)] * size
        for i, word in self.listed(what, size):
            values[i] = parse(word, self.line)
        return values

    def listed(self, what: str, size: int, *, has_text: bool = False) -> Iterator[tuple[int, str]]:
        seen = set()
        for _ in range(self.count(f"the number of {what}")):
            index, word = self.fields(2, f"one of the {what}, `i value`", has_text=has_text)
            if (i := self.index(index, size)) in seen:
                raise self.error(f"index {index} is listed twice among the {what}")
            seen.add(i)
            yield i, word

    def has_more(self) -> bool:
        if text := next(self._lines, ""):
            self._lines = chain([text], self._lines)
        return bool(text)

    def check_end(self) -> None:
        for text in self._lines:
            raise self.error(f"too many lines: {quoted(text)} follows the problem's end")

    def error(self, cause: str) -> InputError:
        return error_at(self.line, cause)
