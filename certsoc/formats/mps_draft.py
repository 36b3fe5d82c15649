"""The values of an MPS file, and the rules for them that docs/formats.md gives where readers disagree."""

from __future__ import annotations

import math
import re
from array import array

import numpy as np

from certsoc.errors import InputError
from certsoc.exact import Matrix, Rational
from certsoc.formats.model import Model
from certsoc.limits import enforce
from certsoc.numerals import NumeralError, Numerals, parse_lines, quoted, with_e

_Setting = tuple[int, str, str, int, Rational]  # line, name, table of the Model, index in it, value
_INFINITY = re.compile(r"[+-]?inf(inity)?", re.IGNORECASE)


class Draft:
    """A Model being read. An error or a note is about `line`."""

    def __init__(self) -> None:
        self.model, self.section, self.line = Model(), "", 0
        self.notes: dict[str, tuple[int, str, int]] = {}  # by rule: first line, first subject, count
        self.sets: dict[tuple[str, str], list[_Setting]] = {}  # by section and name
        self.numerals = Numerals()
        self.entry_places = array("q")  # the row, column and line of each entry
        self.entry_texts: list[str] = []  # their values, one to a line

    def note(self, rule: str, subject: str, count: int = 1) -> None:
        line, first, before = self.notes.get(rule, (self.line, subject, 0))
        self.notes[rule] = (line, first, before + count)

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
        self.line = 0
        for index in sorted(model.integers.keys() - model.lower.keys() - model.upper.keys()):
            model.upper[index] = 1
            self.note("the integer column {} has no bounds, and is read as binary", quoted(names[index]))
        for index, upper in model.upper.items():
            if upper < 0 and index not in model.lower:
                self.note("{} has a negative upper bound and keeps its lower bound of 0", quoted(names[index]))
        for section, terms, self.line in model.quadratics.values():
            if section.endswith("MATRIX") and any(terms.get((j, i), 0) != value for (i, j), value in terms.items()):
                self.note("{} is not symmetric; each entry counts once, as written", section)
        self.line = 0
        return model

    def apply_sets(self) -> None:
        """A later set that gives any value again is an alternative to the first. Otherwise it is a continuation."""
        sections = set()
        for (section, title), settings in self.sets.items():
            self.line = settings[0][0]
            if section in sections:
                if any(
                    index in getattr(self.model, table) for _, _, table, index, _ in settings if table != "integers"
                ):
                    self.note(f"the {section} set {{}} is an alternative to the first, and is not read", quoted(title))
                    continue
                self.note(f"the {section} set {{}} repeats nothing of the first, and is added to it", quoted(title))
            sections.add(section)
            for self.line, name, table, index, value in settings:
                values = getattr(self.model, table)
                if values.setdefault(index, value) != value:
                    kept = "last" if section == "BOUNDS" else "first"
                    self.note(f"{section} gives {{}} two values; the {kept} is kept", quoted(name))
                    values[index] = value if kept == "last" else values[index]

    def matrix(self) -> Matrix:
        model, texts = self.model, "\n".join([*self.entry_texts, ""])
        self.entry_texts.clear()
        row, col, lines = np.frombuffer(self.entry_places, dtype=np.int64).reshape(-1, 3).T
        enforce("entries", len(row), "the number of entries")
        try:
            values = parse_lines(with_e(texts))
        except NumeralError as error:
            self.line = int(lines[error.index])
            raise
        first = np.unique(col * len(model.rows) + row, return_index=True)[1]
        if len(first) < len(row):
            entry = np.setdiff1d(np.arange(len(row)), first)[0]
            self.line = int(lines[entry])
            subject = f"column {quoted(list(model.columns)[col[entry]])}, row {quoted(list(model.rows)[row[entry]])}"
            self.note("the entry in {} is given twice; the first value is kept", subject, len(row) - len(first))
        return Matrix.of((len(model.rows), len(model.columns)), row[first], col[first], values[first])
