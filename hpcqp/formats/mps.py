"""The MPS format with fields parted by spaces, as far as it states a box-constrained QP."""

import math

import numpy as np

from hpcqp.formats.model import ONLY_BOUNDS, Model, Variable
from hpcqp.formats.source import Source
from hpcqp.formats.spelling import bound, coefficient, error_at, quoted
from hpcqp.model.problem import BoxQP
from hpcqp.support import notices
from hpcqp.support.errors import InputError

_TRIANGLES = ("QUADOBJ", "QSECTION")
_WITH_ARGUMENT = ("NAME", "OBJSENSE", "OBJNAME", "QSECTION", "QCMATRIX", "CSECTION")
_CONSTRAINTS = ("RANGES", "QCMATRIX", "CSECTION", "SOS", "INDICATORS", "GENCONS", "LAZYCONS")
_PLAIN = ("ROWS", "COLUMNS", "RHS", "BOUNDS", "QMATRIX", "ENDATA")
SECTIONS = {*_TRIANGLES, *_WITH_ARGUMENT, *_CONSTRAINTS, *_PLAIN}
_SENSES = {s + tail: s.lower() for s in ("MIN", "MAX") for tail in ("", "IMIZE", "IMISE")}
_BOUNDS_WITH_VALUE = ("LO", "UP", "FX", "LI", "UI")
_BOUNDS_WITHOUT_VALUE = ("BV", "MI", "PL", "FR")


def read(source: Source) -> BoxQP:
    reader = _Reader()
    for reader.line, text in source.lines():
        reader.read_line(text)
    return reader.problem()


class _Reader:
    def __init__(self) -> None:
        self.line = 1
        self._model = Model()
        self._section = self._quadratic_section = self._objective = ""
        self._in_integers = False
        self._given: set[tuple[str, str]] = set()
        self._bounded: set[int] = set()
        self._bound_sets: set[str] = set()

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

    def problem(self) -> BoxQP:
        if self._section != "ENDATA":
            raise self._error("the file stops before its ENDATA line; it may be cut short")
        for variable in self._model.variables.values():
            if variable.is_integer and variable.index not in self._bounded:
                variable.upper = 1  # the format's default for a marked column
        self._check_products()
        return self._model.problem()

    def _takes_argument(self, keyword: str, words: list[str]) -> bool:
        """Tell a header from a record about a column with a section's name."""
        return keyword in _WITH_ARGUMENT and (len(words) == 2 or not self._objective)

    def _start(self, section: str, arguments: list[str]) -> None:
        self._section = section
        if section == "OBJSENSE" and arguments:
            self._record(arguments)
        elif section in (*_TRIANGLES, "QMATRIX"):
            if self._quadratic_section:
                raise self._error("a second quadratic section")
            for row in arguments:
                self._check_row(row)
            self._quadratic_section = section

    def _record(self, words: list[str]) -> None:
        section = self._section
        if section in (*_TRIANGLES, "QMATRIX"):
            self._product(words)
        elif section == "COLUMNS":
            self._column(words)
        elif section == "BOUNDS":
            self._bound(words)
        elif section == "ROWS":
            self._row(words)
        elif section == "RHS":
            self._model.constant = -self._objective_entry("", words[len(words) % 2 :])
        elif section == "OBJSENSE" and len(words) == 1 and words[0].upper() in _SENSES:
            self._model.sense = _SENSES[words[0].upper()]
        elif section in _CONSTRAINTS:
            raise self._error(f"a {section} section; {ONLY_BOUNDS}")
        elif not section and ("title", "") not in self._given:
            self._given.add(("title", ""))
            notices.note(f"line {self.line} is taken as a title")
        elif section != "OBJNAME" or len(words) > 1:
            raise self._error(f"{quoted(' '.join(words))} is no section or record of an MPS file")

    def _row(self, words: list[str]) -> None:
        if words[0].upper() in ("L", "G", "E"):
            raise self._error(f"a constraint ({quoted(words[-1])}); {ONLY_BOUNDS}, in BOUNDS")
        if words[0].upper() != "N" or len(words) != 2:
            raise self._error("expected `N name`, the objective's row")
        if self._objective:
            raise self._error("a second objective row")
        self._objective = words[1]

    def _column(self, words: list[str]) -> None:
        if len(words) == 3 and words[1].upper() == "'MARKER'":
            if words[2].upper() not in ("'INTORG'", "'INTEND'"):
                raise self._error(f"unknown marker {words[2]}")
            self._in_integers = words[2].upper() == "'INTORG'"
            return
        variable = self._model.variable(words[0], self.line)
        variable.cost = self._objective_entry(words[0], words[1:])
        variable.is_integer = self._in_integers

    def _objective_entry(self, column: str, words: list[str]) -> float:
        if len(words) != 2:
            raise self._error("expected a name, the objective's row and one number")
        self._check_row(words[0])
        if (self._section, column) in self._given:
            raise self._error(f"a second {self._section} entry for {quoted(column or words[0])}")
        self._given.add((self._section, column))
        return coefficient(words[1], self.line)

    def _check_row(self, row: str) -> None:
        if row != self._objective:
            raise self._error(f"{quoted(row)} is not the objective's row")

    def _bound(self, words: list[str]) -> None:
        kind, fields, value = words[0].upper(), words[1:], 0.0
        if kind not in _BOUNDS_WITH_VALUE + _BOUNDS_WITHOUT_VALUE:
            raise self._error(f"bounds of type {quoted(kind)} are not supported")
        if fields and (kind in _BOUNDS_WITH_VALUE or len(fields) == 3):
            value = bound(fields.pop(), self.line)
        if len(fields) not in (1, 2):
            raise self._error("expected a bound's type, set, column and value")
        self._bound_sets.update(fields[:-1])
        if len(self._bound_sets) > 1:
            raise self._error(f"a second set of bounds, {quoted(fields[0])}")
        variable = self._known(fields[-1])
        self._bounded.add(variable.index)
        if kind in ("LO", "LI", "FX", "MI", "FR"):
            variable.lower = value if kind in _BOUNDS_WITH_VALUE else -math.inf
        if kind in ("UP", "UI", "FX", "PL", "FR"):
            variable.upper = value if kind in _BOUNDS_WITH_VALUE else math.inf
        variable.is_integer |= kind in ("LI", "UI")
        variable.is_binary |= kind == "BV"

    def _product(self, words: list[str]) -> None:
        if len(words) != 3:
            raise self._error("expected two columns and one number")
        first, second = self._known(words[0]), self._known(words[1])
        value = coefficient(words[2], self.line)
        stands_for_two = first is not second and self._quadratic_section in _TRIANGLES
        self._model.add_product(first, second, value if stands_for_two else value / 2)

    def _check_products(self) -> None:
        """Solvers disagree on a triangle where the whole matrix belongs, and on the reverse."""
        section, listed = self._quadratic_section, self._model.products()
        if section == "QMATRIX":
            if not np.array_equal(listed, listed.T):
                notices.warn("QMATRIX is not symmetric; each entry counts once in x'Qx/2")
            return
        for i, j in np.argwhere(np.triu(np.logical_and(listed, listed.T), 1)):
            names = list(self._model.variables)
            raise InputError(
                f"{section} lists both ({names[i]}, {names[j]}) and ({names[j]}, {names[i]}); "
                "it takes one triangle of Q, and QMATRIX takes both"
            )

    def _known(self, name: str) -> Variable:
        if name not in self._model.variables:
            raise self._error(f"{quoted(name)} is not in the COLUMNS section")
        return self._model.variables[name]

    def _error(self, cause: str) -> InputError:
        return error_at(self.line, cause)
