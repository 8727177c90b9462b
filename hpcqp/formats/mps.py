"""The MPS format with fields parted by spaces, as far as it states a QP with linear rows."""

import math
from collections.abc import Iterator

import numpy as np

from hpcqp.formats.model import ONLY_LINEAR, Model, Variable
from hpcqp.formats.rows import Row
from hpcqp.formats.source import Source
from hpcqp.formats.spelling import NUMBER, error_at, exact_number, limit, quoted
from hpcqp.formats.sums import Sum, half
from hpcqp.model import matrices
from hpcqp.model.problem import QP
from hpcqp.support import notices
from hpcqp.support.errors import InputError

_TRIANGLES = ("QUADOBJ", "QSECTION")
_QUADRATIC = (*_TRIANGLES, "QMATRIX", "QCMATRIX")
_WITH_ARGUMENT = ("NAME", "OBJSENSE", "OBJNAME", "QSECTION", "QCMATRIX", "CSECTION")
_UNSUPPORTED = ("CSECTION", "SOS", "INDICATORS", "GENCONS", "PWLOBJ")
_ROWS = ("ROWS", "LAZYCONS", "USERCUTS")
_PLAIN = ("COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA")
SECTIONS = {*_QUADRATIC, *_WITH_ARGUMENT, *_UNSUPPORTED, *_ROWS, *_PLAIN}
_SENSES = {s + tail: s.lower() for s in ("MIN", "MAX") for tail in ("", "IMIZE", "IMISE")}
_BOUNDS_WITH_VALUE = ("LO", "UP", "FX", "LI", "UI")
_BOUNDS_WITHOUT_VALUE = ("BV", "MI", "PL", "FR")


def read(source: Source) -> QP:
    reader = _Reader()
    for reader.line, text in source.lines():
        reader.read_line(text)
    return reader.problem()


class _Reader:
    def __init__(self) -> None:
        self.line = 1
        self._model = Model()
        self._section = self._objective = ""
        self._has_title = self._in_integers = False
        self._rows: dict[str, tuple[str, Row]] = {}  # each with its type
        self._numbers: dict[str, dict[str, float]] = {"RHS": {}, "RANGES": {}}
        self._sets: dict[str, str] = {}  # the one name that each section may use
        self._columns_of: dict[str, set[int]] = {}
        self._quadratic_sections: dict[str, str] = {}
        self._products = Sum()  # of the row whose quadratic section this is
        self._bounded: set[int] = set()
        self._undeclared: list[str] = []

    def read_line(self, text: str) -> None:
        words = text.split()
        keyword = words[0].upper()
        if keyword.startswith("*SENSE:") and keyword[7:] in _SENSES:  # PuLP states it only so
            self._model.sense = _SENSES[keyword[7:]]
            if self._model.sense == "max":
                notices.warn(f"line {self.line}: sense max is taken from this comment")
        elif text[0] == "*" or keyword in ("*", "#", "%", "//"):
            pass
        elif self._section == "ENDATA":
            raise self._error(f"{quoted(words[0])} after ENDATA")
        elif keyword in SECTIONS and (len(words) == 1 or self._takes_argument(keyword, words)):
            self._start(keyword, words[1:])
        else:
            self._record(words)

    def problem(self) -> QP:
        if self._section != "ENDATA":
            raise self._error("the file stops before its ENDATA line; it may be cut short")
        if self._objective and self._rows.get(self._objective, "?")[0] != "N":
            raise InputError(f"OBJNAME gives {quoted(self._objective)}, which is no N row")
        model = self._model
        for variable in model.variables.values():
            if variable.is_integer and variable.index not in self._bounded:
                variable.upper = 1  # the format's default for a marked column
        for name, (kind, row) in self._rows.items():
            if name == self._objective:
                model.objective = row.body
                row.body.add_exactly(-self._numbers["RHS"].get(name, 0))
            elif kind == "N":
                notices.note(f"the free row {name} constrains nothing, and is left out")
            else:
                row.low, row.high = self._sides(kind, row)
        for name, section in self._quadratic_sections.items():
            self._check_products(section, self._rows[name][1].body)
        if self._undeclared:
            more = f" and {len(self._undeclared) - 1} more are" if self._undeclared[1:] else " is"
            notices.note(f"{self._undeclared[0]}{more} not in COLUMNS, so without linear terms")
        model.rows = [row for kind, row in self._rows.values() if kind != "N"]
        model.fold_constants()
        model.fold_epigraphs()
        return model.problem()

    def _sides(self, kind: str, row: Row) -> tuple[float, float]:
        side, span = self._numbers["RHS"].get(row.name, 0), self._numbers["RANGES"].get(row.name)
        if span is None:
            span = 0 if kind == "E" else math.inf
        span = {"E": span, "G": abs(span), "L": -abs(span)}[kind]
        other = span if math.isinf(span) else row.total([side, span])
        return (other, side) if span < 0 else (side, other)

    def _takes_argument(self, keyword: str, words: list[str]) -> bool:
        """Tell a header from a record about a column with a section's name."""
        return keyword in _WITH_ARGUMENT and (len(words) == 2 or not self._rows)

    def _start(self, section: str, arguments: list[str]) -> None:
        self._section = section
        if section in ("OBJSENSE", "OBJNAME") and arguments:
            self._record(arguments)
        elif section in _QUADRATIC:
            if not (arguments or self._objective):  # a file need not have an N row
                self._row(["N", " "])
            name = arguments[0] if arguments else self._objective
            if name in self._quadratic_sections:
                raise self._error("a second quadratic section")
            if section == "QCMATRIX" and name == self._objective:
                raise self._error("QCMATRIX needs a constraint; the objective's is QMATRIX")
            self._products, self._quadratic_sections[name] = self._known(name).body, section

    def _record(self, words: list[str]) -> None:
        section = self._section
        if section in _QUADRATIC:
            self._product(words)
        elif section == "COLUMNS":
            self._column(words)
        elif section == "BOUNDS":
            self._bound(words)
        elif section in _ROWS:
            self._row(words)
        elif section in self._numbers:
            self._side(words)
        elif section == "OBJSENSE" and len(words) == 1 and words[0].upper() in _SENSES:
            self._model.sense = _SENSES[words[0].upper()]
        elif section == "OBJNAME" and len(words) == 1:
            if self._objective not in ("", words[0]):
                raise self._error("OBJNAME must come before ROWS")
            self._objective = words[0]
        elif section in _UNSUPPORTED:
            raise self._error(f"a {section} section ({quoted(' '.join(words))}); {ONLY_LINEAR}")
        elif not section and not self._has_title:
            self._has_title = True
            notices.note(f"line {self.line} is taken as a title")
        else:
            raise self._error(f"{quoted(' '.join(words))} is no section or record of an MPS file")

    def _row(self, words: list[str]) -> None:
        kind = words[0].upper()
        if kind == "N" and len(words) == 6:
            raise self._error("one of several objectives, with a priority; hpcqp takes one")
        if kind not in ("N", "L", "G", "E") or len(words) != 2:
            raise self._error("expected a row's type (N, L, G or E) and its name")
        if (name := words[1]) in self._rows:
            raise self._error(f"a second row named {quoted(name)}")
        self._rows[name], self._columns_of[name] = (kind, self._model.row(name, self.line)), set()
        if kind == "N":
            self._objective = self._objective or name

    def _column(self, words: list[str]) -> None:
        if len(words) == 3 and words[1].upper() == "'MARKER'":
            if words[2].upper() not in ("'INTORG'", "'INTEND'"):
                raise self._error(f"unknown marker {words[2]}")
            self._in_integers = words[2].upper() == "'INTORG'"
            return
        variable = self._model.variable(words[0], self.line)
        variable.is_integer = self._in_integers
        for row, word in self._entries(words[1:]):
            if value := exact_number(word, self.line):  # SCIP repeats entries as zeros
                if variable.index in (columns := self._columns_of[row.name]):
                    raise self._error(f"a second COLUMNS entry for {quoted(words[0])}")
                columns.add(variable.index)
                row.body.add_exactly(value, variable.index)

    def _side(self, words: list[str]) -> None:
        if len(words) % 2:
            self._check_set(words[0], self._section)
        numbers = self._numbers[self._section]
        for row, word in self._entries(words[len(words) % 2 :]):
            if row.name in numbers:
                raise self._error(f"a second {self._section} entry for {quoted(row.name)}")
            parse = exact_number if row.name == self._objective else limit
            numbers[row.name] = parse(word, self.line)

    def _entries(self, words: list[str]) -> Iterator[tuple[Row, str]]:
        if len(words) not in (2, 4):
            raise self._error("expected a name, then a row and a number once or twice")
        return zip(map(self._known, words[::2]), words[1::2], strict=True)

    def _check_set(self, name: str, what: str) -> None:
        if self._sets.setdefault(what, name) != name:
            raise self._error(f"a second set of {what}, {quoted(name)}")

    def _bound(self, words: list[str]) -> None:
        kind, fields, value = words[0].upper(), words[1:], 0.0
        if kind not in _BOUNDS_WITH_VALUE + _BOUNDS_WITHOUT_VALUE:
            which = f" ({quoted(' '.join(words))} is semi-continuous)" * (kind in ("SC", "SI"))
            raise self._error(f"bounds of type {quoted(kind)} are not supported{which}")
        if fields and (kind in _BOUNDS_WITH_VALUE or self._has_spare_value(fields)):
            value = limit(fields.pop(), self.line)
        if len(fields) not in (1, 2):
            raise self._error("expected a bound's type, set, column and value")
        if len(fields) == 2:
            self._check_set(fields[0], "bounds")
        variable = self._variable(fields[-1])
        self._bounded.add(variable.index)
        if kind in ("LO", "LI", "FX", "MI", "FR"):
            variable.lower = value if kind in _BOUNDS_WITH_VALUE else -math.inf
        if kind in ("UP", "UI", "FX", "PL", "FR"):
            variable.upper = value if kind in _BOUNDS_WITH_VALUE else math.inf
        variable.is_integer |= kind in ("LI", "UI")
        variable.is_binary |= kind == "BV"

    def _has_spare_value(self, fields: list[str]) -> bool:
        """As in `BV set x 1` or, without the name of a set, `BV x 1`."""
        if len(fields) != 2:
            return len(fields) == 3
        known, (column, value) = self._model.variables, fields
        return column in known and value not in known and bool(NUMBER.fullmatch(value))

    def _product(self, words: list[str]) -> None:
        if len(words) != 3:
            raise self._error("expected two columns and one number")
        first, second = self._variable(words[0]).index, self._variable(words[1]).index
        value, section = exact_number(words[2], self.line), self._section
        # QCMATRIX has no half, and an entry of a triangle stands for its mirror image too.
        if section == "QCMATRIX" or (first != second and section in _TRIANGLES):
            self._products.add_exactly(value, first, second)
        else:
            self._products.add_exactly(half(value), first, second)

    def _check_products(self, section: str, function: Sum) -> None:
        """Solvers disagree on a triangle where the whole matrix belongs, and on the reverse."""
        if section == "QCMATRIX":
            return
        listed = matrices.summed(len(self._model.variables), *map(np.asarray, function.terms()[0]))
        if section == "QMATRIX":
            if not matrices.are_equal(listed, listed.T):
                notices.warn("QMATRIX is not symmetric; each entry counts once in x'Qx/2")
            return
        rows, columns, _ = matrices.upper_triangle((listed != 0) * (listed.T != 0))
        for i, j in zip(rows[rows != columns], columns[rows != columns], strict=True):
            names = list(self._model.variables)
            raise InputError(
                f"{section} lists both ({names[i]}, {names[j]}) and ({names[j]}, {names[i]}); "
                "it takes one triangle of Q, and QMATRIX takes both"
            )

    def _variable(self, name: str) -> Variable:
        if name not in self._model.variables:
            self._undeclared.append(name)
        return self._model.variable(name, self.line)

    def _known(self, name: str) -> Row:
        if name not in self._rows:
            raise self._error(f"{quoted(name)} is not in the ROWS section")
        return self._rows[name][1]

    def _error(self, cause: str) -> InputError:
        return error_at(self.line, cause)
