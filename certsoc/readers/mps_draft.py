"""The values of an MPS file, and the rules for them that docs/formats.md gives where readers disagree."""

from __future__ import annotations

import math
import re
from array import array

import numpy as np

from certsoc.errors import InputError
from certsoc.exact import Array, Matrix, Rational, Vector
from certsoc.exact.numerals import NumeralError, Numerals, parse_lines, quoted, with_e
from certsoc.limits import enforce
from certsoc.readers.characters import note_lookalikes
from certsoc.readers.coordinates import first_repeat
from certsoc.readers.linear_model import Model, is_symmetric
from certsoc.readers.text import Notes

_Setting = tuple[int, str, str, int, Rational]  # line, name, table of the Model, index in it, value
_INFINITY = re.compile(r"[+-]?inf(inity)?", re.IGNORECASE)


class Entries:
    """The entries of a matrix as they are listed."""

    def __init__(self) -> None:
        self.places = array("q")  # the row, column and line of each
        self.texts: list[str] = []  # their values, one to a line

    def add(self, row: int, col: int, line: int, text: str) -> None:
        self.places.extend((row, col, line))
        self.texts.append(text)

    def extend(self, rows: Array, cols: Array, lines: Array, texts: list[str]) -> None:
        self.places.frombytes(np.column_stack([rows, cols, lines]).astype(np.int64).tobytes())
        self.texts.append("\n".join(texts))

    def arrays(self, numerals: Numerals) -> tuple[Array, Array, Array, Vector]:
        texts = "\n".join([*self.texts, ""])
        self.texts.clear()
        row, col, lines = np.frombuffer(self.places, dtype=np.int64).reshape(-1, 3).T
        enforce("entries", len(row), "the number of entries")
        try:
            return row, col, lines, parse_lines(with_e(texts), numerals)
        except NumeralError as error:
            raise InputError(error.cause, line=int(lines[error.index])) from None


class Draft:
    """A Model being read. An error or a note is about `line`."""

    def __init__(self, stored: int) -> None:
        self.stored = stored  # the size of the file
        self.model, self.section, self.line = Model(), "", 0
        self.notes = Notes()
        self.sets: dict[tuple[str, str], list[_Setting]] = {}  # by section and name
        self.numerals = Numerals()
        self.linear = Entries()
        self.quadratics: dict[int, tuple[str, Entries, int]] = {}  # by row: section, entries, line
        self.from_scip = False

    def note(self, rule: str, subject: str, count: int = 1) -> None:
        self.notes.add(rule, subject, self.line, count)

    def number(self, text: str) -> Rational:
        return self.numerals.parse(with_e(text))

    def limit(self, text: str) -> Rational:
        """A bound, a right side or a range, which may be infinite."""
        if not _INFINITY.fullmatch(text):
            if (size := abs(value := self.number(text))) < 10**20:
                return value
            if size < 10**30:
                self.note("the limit {} is read as infinite, like all from 1e20 up", quoted(text))
        return -math.inf if text[0] == "-" else math.inf

    def set_of(self, name: str) -> list[_Setting]:
        return self.sets.setdefault((self.section, name), [])

    def finish(self) -> Model:
        model, names = self.model, list(self.model.columns)
        if model.objective_name and model.objective < 0:
            raise InputError(f"OBJNAME asks for {quoted(model.objective_name)}, which is not an N row")
        enforce("dimension", max(len(model.rows), len(names)), "the number of rows or columns")
        model.matrix = self.matrix()
        self.apply_sets()
        note_lookalikes(names, self.notes)
        self.line = 0
        for index in sorted(model.integers.keys() - model.lower.keys() - model.upper.keys()):
            model.upper[index] = 1
            self.note("the integer column {} has no bounds, and is read as binary", quoted(names[index]))
        for index, upper in model.upper.items():
            if upper < 0 and index not in model.lower:
                rule = "{} has a negative upper bound and keeps its lower bound of 0; CPLEX, Gurobi and CBC drop that"
                self.note(rule, quoted(names[index]))
        for row, (section, entries, line) in self.quadratics.items():
            model.quadratics[row] = (section, self.quadratic(section, entries, line), line)
        self.line = 0
        return model

    def apply_sets(self) -> None:
        """A later set that gives any value again is an alternative to the first. Otherwise it is a continuation."""
        sections = set()
        for (section, title), settings in self.sets.items():
            self.line = settings[0][0]
            if section in sections:
                if any(self.is_set(table, index) for _, _, table, index, _ in settings):
                    self.note(f"the {section} set {{}} is an alternative to the first, and is not read", quoted(title))
                    continue
                self.note(f"the {section} set {{}} repeats nothing of the first, and is added to it", quoted(title))
            sections.add(section)
            for self.line, name, table, index, value in settings:
                if table == "binary":
                    make_binary(self.model, index, name, self.notes, self.line)
                    continue
                values = getattr(self.model, table)
                if values.setdefault(index, value) != value:
                    kept = "last" if section == "BOUNDS" else "first"
                    self.note(f"{section} gives {{}} two values; the {kept} is kept", quoted(name))
                    values[index] = value if kept == "last" else values[index]

    def is_set(self, table: str, index: int) -> bool:
        tables = {"binary": ("lower", "upper"), "integers": ()}.get(table, (table,))
        return any(index in getattr(self.model, name) for name in tables)

    def matrix(self) -> Matrix:
        """SCIP is the one program known to write an entry twice, and it means the sum. Others read the first."""
        model, (row, col, lines, values) = self.model, self.linear.arrays(self.numerals)
        shape = len(model.rows), len(model.columns)
        first = np.unique(col * len(model.rows) + row, return_index=True)[1]
        self.numerals.enforce_sums(len(row) - len(first), self.stored)
        if len(first) == len(row) or self.from_scip:
            return Matrix.of(shape, row, col, values)
        entry = np.setdiff1d(np.arange(len(row)), first)[0]
        self.line = int(lines[entry])
        subject = f"column {quoted(list(model.columns)[col[entry]])}, row {quoted(list(model.rows)[row[entry]])}"
        self.note("the entry in {} is given twice; the first value is kept", subject, len(row) - len(first))
        return Matrix.of(shape, row[first], col[first], values[first])

    def quadratic(self, section: str, entries: Entries, line: int) -> Matrix:
        """Entries that are given twice add up, as in every program that takes them."""
        n, (row, col, lines, values) = len(self.model.columns), entries.arrays(self.numerals)
        self.numerals.enforce_sums(len(row), self.stored)
        if not (both_triangles := section.endswith("MATRIX")):
            row, col = np.minimum(row, col), np.maximum(row, col)
        # SCIP writes each product as two halves, which for a square fall on the same place.
        unusual = np.flatnonzero((row != col) | (section != "QCMATRIX"))
        if not self.from_scip and (repeat := first_repeat((row * n + col)[unusual])):
            at, names = unusual[repeat[0]], list(self.model.columns)
            subject = f"{quoted(names[row[at]])}, {quoted(names[col[at]])}"
            self.notes.add(f"{section} gives the entry for {{}} twice; the values are added", subject, int(lines[at]))
        matrix = Matrix.of((n, n), row, col, values)
        if both_triangles and not is_symmetric(matrix):
            self.notes.add("{} is not symmetric; each entry counts once, as written", section, line)
        return matrix


def make_binary(model: Model, index: int, name: str, notes: Notes, line: int) -> None:
    """Narrower bounds stay: Gurobi and HiGHS write a fixed binary variable so."""
    if model.lower.get(index, 0) < 0 or model.upper.get(index, 1) > 1:
        notes.add(
            "the binary variable {} has wider bounds, which are narrowed to [0, 1]; HiGHS keeps them",
            quoted(name),
            line,
        )
    model.integers[index] = True
    model.lower[index], model.upper[index] = max(model.lower.get(index, 0), 0), min(model.upper.get(index, 1), 1)
