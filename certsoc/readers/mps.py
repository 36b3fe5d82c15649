"""The syntax of MPS, free and fixed. mps_draft.py has what the values mean."""

import itertools
import math
import re
from collections.abc import Callable

import numpy as np

from certsoc.errors import InputError
from certsoc.exact import Array, objects
from certsoc.exact.numerals import quoted
from certsoc.exact.text import pieces
from certsoc.model.problem import Problem
from certsoc.readers.mps_draft import RELATIONS, Draft, Entries
from certsoc.readers.recognition import MPS_SECTIONS
from certsoc.readers.text import line_at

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
    "BV": (None, None),  # it narrows the other bounds to [0, 1]
}
_QUADRATIC = ("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX")
_SENSE_COMMENT = re.compile(r"(?im)^\*[ \t]*SENSE[ \t]*:[ \t]*(max|min)(?:imi[sz]e)?[ \t]*$")  # as PuLP writes it
_FACTOR = re.compile(r"\* ?[-+]?[0-9.][-+0-9.eE^]*+(?: (\S++).*)?")
_GLPK_HEADER = re.compile(r"\* Problem:.*\n\* Class:")
_FIXED_FIELDS = re.compile(r" (.{2}) (.{8})  (.{8})  (.{12})   (.{8})  (.{12}) *")


def parse_mps(text: str, source: str, sense: str | None, stored: int) -> Problem:
    """Reads the free format, and failing that the fixed one, whose names may hold blanks."""
    reader = _Reader(text, stored, fixed=False)
    if reader.fault:
        retry = _Reader(text, stored, fixed=True)
        reader = retry if retry.needs_fixed and retry.line > reader.line else reader
    try:
        if reader.fault:
            raise reader.fault
        reader.model.sense = sense or reader.model.sense
        problem = reader.finish().problem()
    except InputError as error:
        raise InputError(error.cause, source, error.line or reader.line or None) from None
    reader.notes.give(source)
    return problem


class _Reader(Draft):
    """Fills the draft line by line."""

    def __init__(self, text: str, stored: int, fixed: bool) -> None:
        super().__init__(stored, from_scip=text.lstrip().startswith("* SCIP STATISTICS"))
        self.fixed = fixed
        self.needs_fixed = False  # has a line meant something else than it would in the free format?
        self.has_sense, self.constant_line = False, 0
        self.fault: InputError | None = None
        try:
            self.read(text)
        except InputError as error:
            self.fault = error

    def read(self, text: str) -> None:
        handle: Callable[[list[str]], None] = self.stray
        lines = itertools.chain.from_iterable(
            piece.removesuffix("\n").split("\n") for piece in pieces(text) if not self.take_entries(piece)
        )
        for line in lines:
            self.line += 1
            words = line.split()
            if not words or line[0] == "*" or words[0] == "*" or (line[0] == "#" and not self.section):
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
        self.section = "ENDATA"
        if extra := next((n for n, line in enumerate(lines, self.line + 1) if line.strip()[:1] not in "*"), None):
            self.notes.add("what follows ENDATA is not read", "", extra)
        if _GLPK_HEADER.match(text) and self.constant_line:
            rule = "this right side v adds the constant -v, but GLPK, which wrote the file, means +v"
            self.notes.add(rule, "", self.constant_line)
        if comment := _SENSE_COMMENT.search(text, 0, 10_000):
            if not self.has_sense:
                self.model.sense = comment[1].lower()
            elif self.model.sense != comment[1].lower():
                self.notes.add("this comment and OBJSENSE disagree; OBJSENSE holds", "", line_at(text, comment.start()))

    def without_comment(self, words: list[str]) -> list[str]:
        """A word that starts with $ or * begins a comment, unless it is a name, or seems to multiply a value."""
        for place, word in enumerate(words[1:], 1):
            if (
                (word[0] if place > 1 else word) in ("$", "*")
                and word not in self.model.rows
                and word not in self.model.columns
                and not self.is_factor(words[place : place + 3])
            ):
                return words[:place]
        return words

    def is_factor(self, words: list[str]) -> bool:
        """A star and a number, after which the line ends or goes on as it would after a value."""
        factor = _FACTOR.fullmatch(" ".join(words))
        return factor is not None and (not factor[1] or factor[1][0] in "$*" or factor[1] in self.model.rows)

    def is_header(self, words: list[str], line: str) -> bool:
        keyword = words[0].upper()
        if keyword == "NAME":
            return not self.section
        if line[0].isspace():
            return keyword in MPS_SECTIONS and words[0] not in self.model.columns and self.section != "OBJNAME"
        if keyword in MPS_SECTIONS:
            return len(words) == 1 or keyword in _WITH_ARGUMENTS
        if len(words) == 1 and self.section not in ("OBJSENSE", "OBJNAME", "CSECTION"):
            raise InputError(f"unknown section {quoted(words[0])}")
        return False

    def fields(self, line: str) -> list[str]:
        if not (match := _FIXED_FIELDS.fullmatch(re.sub(r"\s", " ", line.expandtabs()).partition("  $ ")[0].ljust(61))):
            raise InputError("the line does not fit the columns of fixed MPS, which the lines above it use")
        fields = [field.strip() for field in match.groups()]
        if self.section == "COLUMNS":
            fields[1] = fields[1] or self.column
        words = list(filter(None, fields)) or [line.strip()]
        self.needs_fixed |= words != line.split()
        return words

    def open(self, words: list[str], line: str) -> Callable[[list[str]], None]:
        self.section = section = words[0].upper()
        argument = line[len(section) :].strip() if self.fixed else " ".join(words[1:])
        if section in ("OBJSENSE", "OBJNAME"):
            handle = self.sense if section == "OBJSENSE" else self.name_objective
            if len(words) > 1:
                handle([argument])
            return handle
        if section == "CSECTION":
            if len(words) < 3 or words[-1].upper() not in ("QUAD", "RQUAD"):
                raise InputError(f"CSECTION takes a name and the cone QUAD or RQUAD, not {quoted(argument)}")
            self.model.cones.append((words[1], "Q" if words[-1].upper() == "QUAD" else "QR", [], self.line))
            return self.member
        if section in _QUADRATIC:
            if section == "QCMATRIX" and len(words) == 1:
                raise InputError("QCMATRIX needs the name of a row")
            row = self.row(argument) if len(words) > 1 else self.model.objective
            if row in self.quadratics:
                raise InputError(f"{section} is the second quadratic section for its row")
            if section == "QCMATRIX" and row == self.model.objective:
                self.note("QCMATRIX adds x'Qx to the objective {}; Gurobi, HiGHS and Xpress add half", quoted(argument))
            self.terms = Entries()
            self.quadratics[row] = (section, self.terms, self.line)
            return self.term
        handlers = {"ROWS": self.new_row, "COLUMNS": self.entries, "BOUNDS": self.bound}
        return self.sides if section in ("RHS", "RANGES") else handlers.get(section, self.stray)

    def malformed(self, expected: str, words: list[str]) -> InputError:
        return InputError(f"{self.section}: expected {expected}, not {quoted(' '.join(words))}")

    def stray(self, words: list[str]) -> None:
        if self.section in _UNSUPPORTED:
            raise InputError(f"{_UNSUPPORTED[self.section]} ({self.section}) are not supported")
        raise InputError(f"expected a section such as ROWS, not {quoted(' '.join(words))}")

    def sense(self, words: list[str]) -> None:
        if len(words) != 1 or words[0].upper() not in _SENSES:
            raise self.malformed("MIN or MAX", words)
        if self.has_sense and self.model.sense != _SENSES[words[0].upper()]:
            raise InputError("OBJSENSE gives both MIN and MAX")
        self.model.sense, self.has_sense = _SENSES[words[0].upper()], True

    def name_objective(self, words: list[str]) -> None:
        if self.model.rows or self.objective_name:
            raise InputError("OBJNAME gives one name, before ROWS")
        self.objective_name = " ".join(words)

    def new_row(self, words: list[str]) -> None:
        if len(words) != 2 or words[0].upper() not in ("N", *RELATIONS):
            raise self.malformed("a type N, L, G or E and a name", words)
        self.declare_row(words[1], words[0].upper())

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
            self.linear.add(self.row(words[place]), self.index, self.line, words[place + 1])

    def take_entries(self, piece: str) -> bool:
        """`entries` or `term` on many lines at once, if there is nothing else among them."""
        if self.section not in ("COLUMNS", *_QUADRATIC) or self.fixed or "*" in piece or "$" in piece:
            return False
        last = self.line + piece.count("\n")
        if piece[-1] != "\n" or not (pairs := _pairs(piece, self.line + 1)) or not self.add_entries(*pairs):
            return False
        self.line = last
        return True

    def sides(self, words: list[str]) -> None:
        if not 2 <= len(words) <= 5:
            raise self.malformed("a set name, and one or two pairs of a row and a value", words)
        named = len(words) % 2
        for name, text in zip(words[named::2], words[named + 1 :: 2], strict=True):
            row = self.row(name)
            if self.section == "RANGES" and row not in self.relations:
                self.note("the range on the N row {} has no effect", quoted(name))
            if self.section == "RHS" and row == self.model.objective:
                self.constant_line = self.line
            value = self.number(text) if row == self.model.objective else self.limit(text)
            self.set_of(words[0] if named else "").append((self.line, name, self.section, row, value))

    def bound(self, words: list[str]) -> None:
        model, kind = self.model, words[0].upper()
        if kind in ("SC", "SI"):
            raise InputError(f"semi-continuous variables (bound type {kind}) are not convex, and are not supported")
        if kind not in _BOUNDS:
            raise InputError(f"BOUNDS: unknown type {quoted(words[0])}; the types are {', '.join(_BOUNDS)}")
        valued = ... in _BOUNDS[kind]
        if not (3 if valued else 2) <= len(words) <= 4:
            raise self.malformed("a type, a set name, a column" + (" and a value" if valued else ""), words)
        named = len(words) == 4  # the name of the set may be left out
        if len(words) == 3 and not valued:
            named = words[2] in model.columns or words[1] not in model.columns
        name, *rest = words[2:] if named else words[1:]
        if valued and name not in model.columns and rest[0] in model.columns and not named:
            raise self.malformed("a value after the column", words)
        index, value = self.variable(name), self.limit(rest[0]) if rest else 0
        if kind == "PL" and value not in (0, math.inf):
            raise InputError(f"BOUNDS: PL means no upper bound, but gives {quoted(name)} the value {quoted(rest[0])}")
        settings = self.set_of(words[1] if named else "")
        if kind in ("LI", "UI", "BV"):
            settings.append((self.line, name, "binary" if kind == "BV" else "integers", index, True))
        for table, rule in zip(("lower", "upper"), _BOUNDS[kind], strict=True):
            if rule is not None:
                settings.append((self.line, name, table, index, value if rule is ... else rule))

    def member(self, words: list[str]) -> None:
        self.model.cones[-1][2].append(self.variable(" ".join(words)))

    def term(self, words: list[str]) -> None:
        if len(words) not in (3, 5):
            raise self.malformed("two columns and a value", words)
        for place in range(1, len(words), 2):
            self.terms.add(self.variable(words[0]), self.variable(words[place]), self.line, words[place + 1])


def _pairs(piece: str, first: int) -> tuple[list[str], list[str], list[str], Array] | None:
    """Lines of a name and one or two pairs, by pair: the name, the pair's two words, and the line, from `first`."""
    words, count = piece.replace("\n", " $ ").split(), piece.count("\n")
    if len(words) == 4 * count and words[3::4].count("$") == count:
        return words[::4], words[1::4], words[2::4], np.arange(count) + first
    listed = objects(words)
    ends = np.flatnonzero(listed == "$")
    counts = np.diff(ends, prepend=-1) - 1
    if not np.isin(counts, (0, 3, 5)).all() or not counts.any():
        return None
    line = np.repeat(np.arange(len(ends)), counts // 2)
    start = (ends - counts)[line]
    pair = start + np.where(np.diff(line, prepend=-1), 1, 3)
    return listed[start].tolist(), listed[pair].tolist(), listed[pair + 1].tolist(), line + first
