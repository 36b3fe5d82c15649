"""The values of an MPS file, and the rules for them that docs/formats.md gives where readers disagree."""

import itertools
import math
import re
from array import array

import numpy as np

from certsoc.errors import InputError
from certsoc.exact import Array, Matrix, Rational, Vector, objects
from certsoc.exact.numerals import NumeralError, Numerals, parse_lines, quoted
from certsoc.exact.text import with_e
from certsoc.limits import enforce
from certsoc.readers.characters import note_lookalikes
from certsoc.readers.coordinates import first_repeat
from certsoc.readers.linear_model import INFINITE_LIMIT, Limits, LinearModel, limits_of, symmetric_part
from certsoc.readers.text import Notes

RELATIONS = {"L": -1, "E": 0, "G": 1}
_Setting = tuple[int, str, str, int, Rational]  # line, name, what it sets, row or column, value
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
    """A LinearModel being read. An error or a note is about `line`."""

    def __init__(self, stored: int, *, from_scip: bool) -> None:
        self.stored, self.from_scip = stored, from_scip  # the size of the file, and its writer
        self.model, self.notes, self.numerals = LinearModel(), Notes(), Numerals()
        self.section, self.line, self.objective_name = "", 0, ""
        self.relations: dict[int, int] = {}  # of all but the N rows
        self.column, self.index, self.marked = "", -1, False  # the open column, and whether it is marked as integer
        self.linear, self.terms = Entries(), Entries()  # of COLUMNS, and of the open quadratic section
        self.quadratics: dict[int, tuple[str, Entries, int]] = {}  # by row: section, entries, line
        self.sets: dict[tuple[str, str], list[_Setting]] = {}  # by section and name
        self.tables = {"RHS": {}, "RANGES": {}, "lower": self.model.lower, "upper": self.model.upper}

    def note(self, rule: str, subject: str, count: int = 1) -> None:
        self.notes.add(rule, subject, self.line, count)

    def row(self, name: str) -> int:
        if name not in self.model.rows:
            raise InputError(f"{self.section}: the row {quoted(name)} is not declared in ROWS")
        return self.model.rows[name]

    def variable(self, name: str) -> int:
        if name not in self.model.columns:
            raise InputError(f"{self.section}: the column {quoted(name)} is not declared in COLUMNS")
        return self.model.columns[name]

    def declare_row(self, name: str, kind: str) -> None:
        model = self.model
        if name in model.rows:
            raise InputError(f"ROWS: the row {quoted(name)} is declared twice")
        row = model.rows[name] = len(model.rows)
        if kind != "N":
            self.relations[row] = RELATIONS[kind]
        elif model.objective < 0 and self.objective_name in ("", name):
            model.objective, self.objective_name = row, name

    def new_column(self, name: str) -> None:
        columns, integers = self.model.columns, self.model.integers
        if name in columns:
            if (columns[name] in integers) != self.marked:
                raise InputError(f"COLUMNS: the column {quoted(name)} is both inside and outside the integer markers")
            self.note("the lines of column {} are not together; they are read as one column", quoted(name))
        self.column, self.index = name, columns.setdefault(name, len(columns))
        if self.marked:
            integers.add(self.index)

    def add_entries(self, names: list[str], seconds: list[str], texts: list[str], lines: Array) -> bool:
        """Many at once, in COLUMNS or a quadratic section. It adds none, and says so, if any name is not declared."""
        if self.section != "COLUMNS":
            first, second = _indices(self.model.columns, names), _indices(self.model.columns, seconds)
            if min(first.min(), second.min()) < 0:
                return False
            self.terms.extend(first, second, lines, texts)
            return True
        if (rows := _indices(self.model.rows, seconds)).min() < 0:
            return False
        listed = objects([self.column, *names])
        changes, indices = listed[1:] != listed[:-1], [self.index]
        for name, self.line in zip(listed[1:][changes], lines[changes].tolist(), strict=True):
            self.new_column(name)
            indices.append(self.index)
        self.linear.extend(rows, np.array(indices)[np.cumsum(changes)], lines, texts)
        return True

    def number(self, text: str) -> Rational:
        return self.numerals.parse(with_e(text))

    def limit(self, text: str) -> Rational:
        """A bound, a right side or a range, which may be infinite."""
        if not _INFINITY.fullmatch(text):
            if (size := abs(value := self.number(text))) < 10**20:
                return value
            if size < 10**30:
                self.note(INFINITE_LIMIT, quoted(text))
        return -math.inf if text[0] == "-" else math.inf

    def set_of(self, name: str) -> list[_Setting]:
        return self.sets.setdefault((self.section, name), [])

    def finish(self) -> LinearModel:
        model, names = self.model, list(self.model.columns)
        if self.objective_name and model.objective < 0:
            raise InputError(f"OBJNAME asks for {quoted(self.objective_name)}, which is not an N row")
        enforce("dimension", max(len(model.rows), len(names)), "the number of rows or columns")
        model.matrix = self.matrix()
        self.apply_sets()
        model.limits = {row: self.row_limits(row) for row in self.relations}
        model.constant = -self.tables["RHS"].get(model.objective, 0)
        note_lookalikes(names, self.notes)
        self.line = 0
        for index in sorted(model.integers - model.lower.keys() - model.upper.keys()):
            model.upper[index] = 1
            self.note("the integer column {} has no bounds, and is read as binary", quoted(names[index]))
        model.note_negative_upper_bounds(self.notes, "; CPLEX, Gurobi and CBC drop that")
        for row, (section, entries, line) in self.quadratics.items():
            model.quadratics[row] = (self.quadratic(section, entries, line), line, f"{section}: ")
        return model

    def row_limits(self, row: int) -> Limits:
        """A range R gives the other limit: |R| away on the open side, or for an equation at the right side plus R."""
        relation, side, width = self.relations[row], self.tables["RHS"].get(row, 0), self.tables["RANGES"].get(row)
        if width is None or isinstance(side, float):
            return limits_of(relation, side)
        width = relation * abs(width) if relation else width
        other = width if isinstance(width, float) else side + width
        return min(side, other), max(side, other)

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
                    self.model.make_binary(index, name, self.notes, self.line)
                elif table == "integers":
                    self.model.integers.add(index)
                elif self.tables[table].setdefault(index, value) != value:
                    kept = "last" if section == "BOUNDS" else "first"
                    self.note(f"{section} gives {{}} two values; the {kept} is kept", quoted(name))
                    if section == "BOUNDS":
                        self.tables[table][index] = value

    def is_set(self, table: str, index: int) -> bool:
        tables = {"binary": ("lower", "upper"), "integers": ()}.get(table, (table,))
        return any(index in self.tables[name] for name in tables)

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
        """The Q of x'Qx/2. Entries that are given twice add up, as in every program that takes them."""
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
        if not both_triangles:
            return matrix + matrix.keep(matrix.row != matrix.col).T
        if (q := symmetric_part(matrix)) is not matrix:
            self.notes.add("{} is not symmetric; each entry counts once, as written", section, line)
        return q * 2 if section == "QCMATRIX" else q  # which alone is without the factor 1/2


def _indices(known: dict[str, int], names: list[str]) -> Array:
    return np.fromiter(map(known.get, names, itertools.repeat(-1)), np.int64, len(names))
