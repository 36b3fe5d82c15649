"""The syntax of MPS, free and fixed. docs/formats.md has the rules that are followed where readers disagree."""

from __future__ import annotations

import math
import re
from array import array
from collections.abc import Callable, Iterator

import numpy as np

from certsoc.errors import InputError
from certsoc.exact import Matrix, Rational
from certsoc.formats.model import Model, to_problem
from certsoc.formats.quadratic import Terms
from certsoc.formats.text import line_at, warn
from certsoc.limits import enforce
from certsoc.numerals import NumeralError, parse, parse_all, quoted
from certsoc.problem import Problem

_UNSUPPORTED = {
    "SOS": "special ordered sets",
    "SETS": "special ordered sets",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise linear objectives",
    "LAZYCONS": "lazy constraints",
    "USERCUTS": "user cuts",
}
_WITH_ARGUMENTS = ("NAME", "OBJSENSE", "OBJNAME", "QSECTION", "QCMATRIX", "CSECTION")
SECTIONS = frozenset(
    {"ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "QUADOBJ", "QMATRIX", "ENDATA", *_WITH_ARGUMENTS, *_UNSUPPORTED}
)
_SENSES = {sense + ending: sense.lower() for sense in ("MIN", "MAX") for ending in ("", "IMIZE", "IMISE")}
# The lower and upper bound that each type sets. `...` is the number on the line.
_BOUNDS: dict[str, tuple[object, object]] = {
    "LO": (..., None),
    "LI": (..., None),
    "UP": (None, ...),
    "UI": (None, ...),
    "FX": (..., ...),
    "FR": (-math.inf, math.inf),
    "MI": (-math.inf, None),
    "PL": (None, math.inf),
    "BV": (0, 1),
}
_TABLES = {"RHS": "right_sides", "RANGES": "ranges"}
_Setting = tuple[int, str, str, int, Rational]  # line, name, table of the Model, index in it, value
_FIXED_FIELDS = re.compile(r" (.{2}) (.{8})  (.{8})  (.{12})   (.{8})  (.{12}) *")
_FORTRAN_EXPONENT = re.compile(r"[dD](?<=[0-9.].)(?=[+-]?[0-9])")
_INFINITY = re.compile(r"[+-]?inf(inity)?", re.IGNORECASE)


def parse_mps(text: str, source: str) -> Problem:
    """Reads the free format, and failing that the fixed one, whose names may hold blanks."""
    errors = []
    for fixed in (False, True):
        reader = _Reader(fixed)
        try:
            model = reader.read(text)
        except InputError as error:
            errors.append(InputError(error.cause, source, reader.line))
            continue
        try:
            problem = to_problem(model)
        except InputError as error:
            raise InputError(error.cause, source, error.line) from None
        for rule, (line, subject, count) in reader.notes.items():
            warn(rule.format(subject) + f" ({count - 1} more like it)" * (count > 1), source, line)
        return problem
    raise max(errors, key=lambda error: error.line or 0)


def _lines(text: str) -> Iterator[str]:
    """A megabyte at a time, to keep them out of memory."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + (1 << 20)) + 1 or len(text)
        yield from text[start:end].removesuffix("\n").split("\n")
        start = end


class _Reader:
    """Fills a Model line by line. An error is about `line`."""

    def __init__(self, fixed: bool) -> None:
        self.fixed, self.line, self.section = fixed, 0, ""
        self.model = Model()
        self.notes: dict[str, tuple[int, str, int]] = {}
        self.sets: dict[tuple[str, str], list[_Setting]] = {}  # by section and name
        self.numbers: dict[str, Rational] = {}
        self.column, self.index, self.marked = "", -1, False
        self.entry_rows, self.entry_columns, self.entry_lines = array("q"), array("q"), array("q")
        self.entry_texts: list[str] = []
        self.terms: Terms = {}

    def read(self, text: str) -> Model:
        handle: Callable[[list[str]], None] = self.stray
        lines = _lines(text)
        for line in lines:
            self.line += 1
            words = line.split()
            if not words or line[0] == "*" or words[0] == "*":
                continue
            if "*" in line or "$" in line:
                words = self.without_comment(words)
            if (len(words) == 1 or not line[0].isspace()) and self.is_header(words, line):
                if words[0].upper() == "ENDATA":
                    break
                handle = self.open(words, line)
            else:
                handle(self.fields(line) if self.fixed and self.section not in ("OBJSENSE", "OBJNAME") else words)
        else:
            raise InputError("the file ends without ENDATA; is it cut short?")
        if extra := next((n for n, line in enumerate(lines, self.line + 1) if line.strip()[:1] not in "*"), None):
            self.notes["what follows ENDATA is not read"] = (extra, "", 1)
        if comment := re.search(r"\*SENSE:Max", text[:1000]) if self.model.sense == "min" else None:
            self.notes["a comment says to maximise, but without OBJSENSE MAX the problem is minimised"] = (
                line_at(text, comment.start()),
                "",
                1,
            )
        return self.finish()

    def note(self, rule: str, subject: str, count: int = 1) -> None:
        line, first, before = self.notes.get(rule, (self.line, subject, 0))
        self.notes[rule] = (line, first, before + count)

    def without_comment(self, words: list[str]) -> list[str]:
        """A word that starts with $ or * begins a comment, unless it is a name."""
        for place, word in enumerate(words[2:], 2):
            if word[0] in "$*" and word not in self.model.rows and word not in self.model.columns:
                return words[:place]
        return words

    def is_header(self, words: list[str], line: str) -> bool:
        keyword = words[0].upper()
        if keyword == "NAME":
            return not self.section
        if line[0].isspace():
            return keyword in SECTIONS and words[0] not in self.model.columns and self.section != "OBJNAME"
        if keyword in SECTIONS:
            return len(words) == 1 or keyword in _WITH_ARGUMENTS
        if len(words) == 1 and self.section not in ("OBJSENSE", "OBJNAME", "CSECTION"):
            raise InputError(f"unknown section {quoted(words[0])}")
        return False

    def fields(self, line: str) -> list[str]:
        if not (match := _FIXED_FIELDS.fullmatch(line.expandtabs().partition("  $ ")[0].ljust(61))):
            raise InputError("the line does not fit the columns of fixed MPS, which the lines above it use")
        fields = [field.strip() for field in match.groups()]
        if self.section == "COLUMNS":
            fields[1] = fields[1] or self.column
        return list(filter(None, fields)) or [line.strip()]

    def open(self, words: list[str], line: str) -> Callable[[list[str]], None]:
        self.section = section = words[0].upper()
        argument = line[len(section) :].strip() if self.fixed else " ".join(words[1:])
        if section in ("OBJSENSE", "OBJNAME"):
            handle = self.sense if section == "OBJSENSE" else self.objective_name
            if len(words) > 1:
                handle([argument])
            return handle
        if section == "CSECTION":
            if len(words) < 3 or words[-1].upper() not in ("QUAD", "RQUAD"):
                raise InputError(f"CSECTION takes a name and the cone QUAD or RQUAD, not {quoted(argument)}")
            self.model.cones.append((words[1], "Q" if words[-1].upper() == "QUAD" else "QR", [], self.line))
            return self.member
        if section in ("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX"):
            if section == "QCMATRIX" and len(words) == 1:
                raise InputError("QCMATRIX needs the name of a row")
            row = self.row(argument) if len(words) > 1 else self.model.objective
            if row in self.model.quadratics:
                raise InputError(f"{section} is the second quadratic section for its row")
            self.terms = {}
            self.model.quadratics[row] = (section, self.terms, self.line)
            return self.term
        handlers = {"ROWS": self.new_row, "COLUMNS": self.entries, "BOUNDS": self.bound}
        return self.sides if section in ("RHS", "RANGES") else handlers.get(section, self.stray)

    def malformed(self, expected: str, words: list[str]) -> InputError:
        return InputError(f"{self.section}: expected {expected}, not {quoted(' '.join(words))}")

    def stray(self, words: list[str]) -> None:
        if self.section in _UNSUPPORTED:
            raise InputError(f"{_UNSUPPORTED[self.section]} ({self.section}) are not supported")
        raise InputError(f"expected a section such as ROWS, not {quoted(' '.join(words))}")

    def row(self, name: str) -> int:
        if name not in self.model.rows:
            raise InputError(f"{self.section}: the row {quoted(name)} is not declared in ROWS")
        return self.model.rows[name]

    def variable(self, name: str) -> int:
        if name not in self.model.columns:
            raise InputError(f"{self.section}: the column {quoted(name)} is not declared in COLUMNS")
        return self.model.columns[name]

    def number(self, text: str) -> Rational:
        if text not in self.numbers:
            self.numbers[text] = parse(_FORTRAN_EXPONENT.sub("e", text))
        return self.numbers[text]

    def limit(self, text: str) -> Rational:
        """A bound, a right side or a range, which may be infinite."""
        if not _INFINITY.fullmatch(text):
            if (size := abs(value := self.number(text))) < 10**20:
                return value
            if size < 10**30:
                self.note("the limit {} is read as infinite, like all from 1e20 up", quoted(text))
        return -math.inf if text[0] == "-" else math.inf

    def sense(self, words: list[str]) -> None:
        if len(words) != 1 or words[0].upper() not in _SENSES:
            raise self.malformed("MIN or MAX", words)
        self.model.sense = _SENSES[words[0].upper()]

    def objective_name(self, words: list[str]) -> None:
        if self.model.rows or self.model.objective_name:
            raise InputError("OBJNAME gives one name, before ROWS")
        self.model.objective_name = " ".join(words)

    def new_row(self, words: list[str]) -> None:
        model, kind = self.model, words[0].upper()
        if len(words) != 2 or kind not in ("N", "L", "G", "E"):
            raise self.malformed("a type N, L, G or E and a name", words)
        if words[1] in model.rows:
            raise InputError(f"ROWS: the row {quoted(words[1])} is declared twice")
        if kind == "N" and model.objective < 0 and model.objective_name in ("", words[1]):
            model.objective, model.objective_name = len(model.rows), words[1]
        model.rows[words[1]] = len(model.rows)
        model.kinds.append(kind)

    def entries(self, words: list[str]) -> None:
        if len(words) not in (3, 5):
            raise self.malformed("a column, and one or two pairs of a row and a value", words)
        if words[1] not in self.model.rows and words[1].strip("'\"").upper() == "MARKER":
            if (marker := words[2].strip("'\"").upper()) not in ("INTORG", "INTEND") or len(words) > 3:
                raise self.malformed("the marker 'INTORG' or 'INTEND'", words)
            self.marked, self.column = marker == "INTORG", ""
            return
        if words[0] != self.column:
            self.new_column(words[0])
        for place in range(1, len(words), 2):
            self.entry_rows.append(self.row(words[place]))
            self.entry_columns.append(self.index)
            self.entry_lines.append(self.line)
            self.entry_texts.append(words[place + 1])

    def new_column(self, name: str) -> None:
        columns, integers = self.model.columns, self.model.integers
        if name in columns:
            if (columns[name] in integers) != self.marked:
                raise InputError(f"COLUMNS: the column {quoted(name)} is both inside and outside the integer markers")
            self.note("the lines of column {} are not together; they are read as one column", quoted(name))
        self.column, self.index = name, columns.setdefault(name, len(columns))
        if self.marked:
            integers[self.index] = True

    def sides(self, words: list[str]) -> None:
        if not 2 <= len(words) <= 5:
            raise self.malformed("a set name, and one or two pairs of a row and a value", words)
        named = len(words) % 2
        for name, text in zip(words[named::2], words[named + 1 :: 2], strict=True):
            row = self.row(name)
            if self.section == "RANGES" and self.model.kinds[row] == "N":
                self.note("the range on the N row {} has no effect", quoted(name))
            value = self.number(text) if row == self.model.objective else self.limit(text)
            self.set_of(words[0] * named).append((self.line, name, _TABLES[self.section], row, value))

    def set_of(self, name: str) -> list[_Setting]:
        return self.sets.setdefault((self.section, name), [])

    def bound(self, words: list[str]) -> None:
        model, kind = self.model, words[0].upper()
        if kind in ("SC", "SI"):
            raise InputError(f"semi-continuous variables (bound type {kind}) are not convex, and are not supported")
        if kind not in _BOUNDS:
            raise InputError(f"BOUNDS: unknown type {quoted(words[0])}; the types are {', '.join(_BOUNDS)}")
        valued = ... in _BOUNDS[kind]
        if not 2 + valued <= len(words) <= 4:
            raise self.malformed("a type, a set name, a column" + " and a value" * valued, words)
        named = len(words) == 4 or (len(words) == 3 and not valued and self.is_set_name(words))
        name, *rest = words[1 + named :]
        if valued and name not in model.columns and rest[0] in model.columns and not named:
            raise self.malformed("a value after the column", words)
        index, value = self.variable(name), self.limit(rest[0]) if rest else 0
        if kind == "PL" and value not in (0, math.inf):
            raise InputError(f"BOUNDS: PL means no upper bound, but gives {quoted(name)} the value {quoted(rest[0])}")
        settings = self.set_of(words[1] * named)
        if kind in ("LI", "UI", "BV"):
            settings.append((self.line, name, "integers", index, True))
        for table, rule in zip(("lower", "upper"), _BOUNDS[kind], strict=True):
            if rule is not None:
                settings.append((self.line, name, table, index, value if rule is ... else rule))

    def is_set_name(self, words: list[str]) -> bool:
        return words[2] in self.model.columns or words[1] not in self.model.columns

    def member(self, words: list[str]) -> None:
        self.model.cones[-1][2].append(self.variable(" ".join(words)))

    def term(self, words: list[str]) -> None:
        if len(words) not in (3, 5):
            raise self.malformed("two columns and a value", words)
        for place in range(1, len(words), 2):
            i, j, value = self.variable(words[0]), self.variable(words[place]), self.number(words[place + 1])
            key = (i, j) if self.section.endswith("MATRIX") else (min(i, j), max(i, j))
            if key in self.terms:
                subject = f"{quoted(words[0])}, {quoted(words[place])}"
                self.note(f"{self.section} gives the entry for {{}} twice; the first value is kept", subject)
            self.terms.setdefault(key, value)

    def finish(self) -> Model:
        model, names = self.model, list(self.model.columns)
        if model.objective_name and model.objective < 0:
            raise InputError(f"OBJNAME asks for {quoted(model.objective_name)}, which is not an N row")
        enforce("dimension", max(len(model.rows), len(names)), "the number of rows or columns")
        enforce("entries", len(self.entry_texts), "the number of entries")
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
        model, texts = self.model, self.entry_texts
        joined = "\n".join(texts)
        if "d" in joined or "D" in joined:
            texts = _FORTRAN_EXPONENT.sub("e", joined).split("\n")
        try:
            values = parse_all(texts)
        except NumeralError as error:
            self.line = self.entry_lines[error.index]
            raise
        row, col = np.array(self.entry_rows), np.array(self.entry_columns)
        first = np.unique(col * len(model.rows) + row, return_index=True)[1]
        if len(first) < len(row):
            entry = np.setdiff1d(np.arange(len(row)), first)[0]
            self.line = self.entry_lines[entry]
            subject = f"column {quoted(list(model.columns)[col[entry]])}, row {quoted(list(model.rows)[row[entry]])}"
            self.note("the entry in {} is given twice; the first value is kept", subject, len(row) - len(first))
        return Matrix.of((len(model.rows), len(model.columns)), row[first], col[first], values[first])
