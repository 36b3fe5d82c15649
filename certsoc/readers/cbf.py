"""Reads the Conic Benchmark Format: linear, second-order and semidefinite cones, on variables and on rows."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from certsoc.errors import InputError
from certsoc.exact import Array, Matrix, Vector
from certsoc.exact.numerals import NumeralError, Numerals, joined, parse, quoted
from certsoc.limits import enforce, enforce_declared
from certsoc.model.cones import KINDS, NAMES, Cones
from certsoc.model.conic import Conic
from certsoc.model.problem import Problem, problem_of
from certsoc.readers.coordinates import BEGINS_COMMENT, WHOLE, MisfitError, first_repeat, read_table
from certsoc.readers.text import warn

if TYPE_CHECKING:
    from certsoc.readers.triangles import Triangles

_CONES = tuple(name for name in NAMES if not name.startswith("PSD"))  # matrices have keywords of their own
# The axes of each table. PSDVAR and PSDCON take three indices: a block, and a row and a column in it.
_TABLES = {
    "INT": ("VAR",),
    "OBJACOORD": ("VAR",),
    "OBJFCOORD": ("PSDVAR",),
    "ACOORD": ("CON", "VAR"),
    "FCOORD": ("CON", "PSDVAR"),
    "HCOORD": ("PSDCON", "VAR"),
    "BCOORD": ("CON",),
    "DCOORD": ("PSDCON",),
}
_NOUNS = {"VAR": "variable", "CON": "row"}
_UNSUPPORTED = {"PSDVARRANK1": "rank-1", "PSDCONRANK1": "rank-1", "POWCONES": "power", "POW*CONES": "power"}
_OTHER_CONES = {
    r"EXP\*?": "exponential",
    r"(@[0-9]+:)?POWH?\*?": "power",
    "SVECPSD": "scaled semidefinite",
    r"GMEAN(ABS)?\*?": "geometric mean",
    "ONENORM|INFNORM": "1-norm and infinity-norm",
}
KEYWORDS = frozenset(
    {"VER", "OBJSENSE", "VAR", "CON", "PSDVAR", "PSDCON", "OBJBCOORD", "CHANGE", *_TABLES, *_UNSUPPORTED}
)


def parse_cbf(text: str, source: str, sense: str | None, stored: int) -> Problem:
    """`stored` is the size of the file."""
    reader = _Reader(text, source, stored)
    try:
        problem = reader.problem(sense)
    except InputError as error:
        from certsoc.readers.characters import with_foreign_character

        raise with_foreign_character(InputError(error.cause, source, reader.line()), text) from None
    problem._states_sense = True
    if not text.startswith("# certsoc:"):
        return problem
    from certsoc.readers.squares import with_quadratics_restored

    return with_quadratics_restored(problem, text, source, stored)


def _content(text: str) -> Iterator[str]:
    return map(str.strip, re.sub(f"#{BEGINS_COMMENT}.*", "", text).split("\n"))


class _Reader:
    """Walks over the lines that are not blank or comments. An error is about the line `at`."""

    def __init__(self, text: str, source: str, stored: int) -> None:
        self.text, self.source, self.stored = text, source, stored
        self.declared, self.numerals = 0, Numerals()
        self.lines = list(filter(None, _content(text)))
        self.at = -1
        self.keyword = ""
        self.cones = dict.fromkeys(("VAR", "CON", "PSDVAR", "PSDCON"), Cones.of([]))
        self.blocks: dict[str, Triangles] = {}

    def line(self) -> int | None:
        numbers = itertools.compress(itertools.count(1), _content(self.text))
        return next(itertools.islice(numbers, self.at, None), None) if self.at >= 0 else None

    def problem(self, override: str | None) -> Problem:
        sense, constant = "", 0
        seen: set[str] = set()
        tables = {name: ([np.zeros(0, np.int64)] * len(axes), Vector.zeros(0)) for name, axes in _TABLES.items()}
        while self.at + 1 < len(self.lines) and (keyword := self.next_keyword(seen)) != "CHANGE":
            if keyword == "VER":
                if not 1 <= (version := self.wholes("a version number")[0]) <= 4:
                    raise InputError(f"CBF version {version} is not known; certsoc reads versions 1 to 4")
            elif keyword == "OBJSENSE":
                if (sense := self.words("MIN or MAX", 1)[0].lower()) not in ("min", "max"):
                    raise self.unexpected("MIN or MAX")
            elif keyword in ("VAR", "CON"):
                self.cones[keyword] = self.cone_list()
            elif keyword in ("PSDVAR", "PSDCON"):
                self.blocks[keyword] = self.block_list()
                self.cones[keyword] = self.blocks[keyword].cones()
            elif keyword == "OBJBCOORD":
                constant = parse(self.words("one number", 1)[0])
            elif keyword in _TABLES:
                tables[keyword] = self.table()
            else:
                self.empty_block()
        if self.keyword == "CHANGE":
            warn("CHANGE starts another problem; only the first is read", self.source, self.line())
        if not (sense := override or sense):
            self.at = -1
            raise InputError("OBJSENSE is missing")
        rows, variables = (Cones.join([self.cones[name], self.cones[f"PSD{name}"]]) for name in ("CON", "VAR"))
        m, n = len(rows), len(variables)
        (row, col), a = self.merged(tables, "ACOORD", "FCOORD", "HCOORD")
        (b_index,), b = self.merged(tables, "BCOORD", "DCOORD")
        (c_index,), c = self.merged(tables, "OBJACOORD", "OBJFCOORD")
        conic = Conic(Matrix.of((m, n), row, col, a), b.scatter(b_index, m), c.scatter(c_index, n), variables, rows)
        (integers,), _ = tables["INT"]
        return problem_of(conic, sense, tuple(sorted(set(integers.tolist()))), constant)

    def merged(self, tables: dict[str, tuple[list[Array], Vector]], *names: str) -> tuple[list[Array], Vector]:
        """The matrices' entries come after the scalar variables, or rows."""
        after = {"PSDVAR": len(self.cones["VAR"]), "PSDCON": len(self.cones["CON"])}
        places = [
            [index + after.get(axis, 0) for axis, index in zip(_TABLES[name], tables[name][0], strict=True)]
            for name in names
        ]
        return list(np.concatenate(places, axis=1)), joined([tables[name][1] for name in names])

    def next_keyword(self, seen: set[str]) -> str:
        self.at += 1
        keyword = self.lines[self.at].upper()
        if not seen and keyword != "VER":
            raise InputError(f"a CBF file starts with the line VER, not {quoted(self.lines[self.at])}")
        if keyword not in KEYWORDS:
            hint = f"; has {self.keyword} more lines than it declares?" if keyword[0].isdigit() else ""
            raise InputError(f"expected a keyword, not {quoted(self.lines[self.at])}{hint}")
        if keyword in seen:
            raise InputError(f"{keyword} occurs twice")
        seen.add(keyword)
        self.keyword = keyword
        return keyword

    def unexpected(self, expected: str) -> InputError:
        found = self.lines[self.at]
        hint = f"; has {self.keyword} fewer lines than it declares?" if found in KEYWORDS else ""
        return InputError(f"{self.keyword}: expected {expected}, not {quoted(found)}{hint}")

    def words(self, expected: str, count: int) -> list[str]:
        if self.at + 1 == len(self.lines):
            raise InputError(f"the file ends inside {self.keyword}: expected {expected}")
        self.at += 1
        if len(words := self.lines[self.at].split()) != count:
            raise self.unexpected(expected)
        return words

    def wholes(self, expected: str, count: int = 1) -> list[int]:
        if not all(map(WHOLE.fullmatch, words := self.words(expected, count))):
            raise self.unexpected(expected)
        return list(map(int, words))

    def empty_block(self) -> None:
        """Some writers put down every keyword, with a count of 0."""
        if self.at + 1 == len(self.lines) or set(self.lines[self.at + 1].split()) != {"0"}:
            raise _unsupported(_UNSUPPORTED[self.keyword], self.keyword)
        self.at += 1

    def cone_list(self) -> Cones:
        size, count = self.wholes("the dimension and the number of cones", 2)
        enforce("dimension", size, f"the dimension {size} of {self.keyword}")
        self.declare(size)
        header, runs = self.at, []
        for _ in range(count):
            word, dimension = self.words("a cone and its dimension", 2)
            if (name := word.upper()) not in _CONES:
                for pattern, family in _OTHER_CONES.items():
                    if re.fullmatch(pattern, name):
                        raise _unsupported(family, name)
                raise InputError(f"{self.keyword}: unknown cone {quoted(word)}; certsoc has {', '.join(_CONES)}")
            if not WHOLE.fullmatch(dimension):
                raise self.unexpected("a cone and its dimension")
            if not KINDS[NAMES.index(name)].allows(int(dimension)):
                raise InputError(f"a cone {name} cannot have dimension {dimension}")
            runs.append((name, int(dimension)))
        if (total := sum(dimension for _, dimension in runs)) != size:
            self.at = header
            raise InputError(f"{self.keyword} declares dimension {size}, but its cones add up to {total}")
        return Cones.of(runs)

    def block_list(self) -> Triangles:
        orders = []
        for _ in range(self.wholes("the number of matrices")[0]):
            orders += self.wholes("the order of a matrix")
            if not orders[-1]:
                raise InputError("a matrix cannot have order 0")
        blocks = _triangles(orders)
        self.declare(blocks.dimension)
        return blocks

    def declare(self, size: int) -> None:
        self.declared += size
        enforce_declared(self.declared, self.stored, "the number of variables and rows")

    def table(self) -> tuple[list[Array], Vector]:
        """The places along each axis, and the values."""
        count = self.wholes("the number of entries")[0]
        enforce("entries", count, f"the count {count} of {self.keyword}")
        first, axes, valued = self.at + 1, _TABLES[self.keyword], self.keyword != "INT"
        nouns = [_NOUNS.get(axis, "matrix") for axis in axes]
        in_matrix, words = "matrix" in nouns, [f"a {noun} index" for noun in nouns]
        if in_matrix:
            words.append("two indices in the matrix")
        expected, lines = ", ".join([*words, "a value"] if valued else words), self.lines[first : first + count]
        try:
            width = len(axes) + 2 if in_matrix else len(axes)
            indices, values = read_table(lines, width, valued=valued, numerals=self.numerals)
        except MisfitError as error:
            self.at = first + error.index
            raise self.unexpected(expected) from None
        except NumeralError as error:
            self.at = first + error.index
            raise
        self.at += len(lines)
        if len(lines) < count:
            raise InputError(f"the file ends inside {self.keyword}: expected {expected}")
        places = [self.places(axis, index, indices[-2:], first) for axis, index in zip(axes, indices, strict=False)]
        keys = places[0] if len(axes) == 1 else places[0] * (places[1].max(initial=0) + 1) + places[1]
        if valued and (repeat := first_repeat(keys)):
            self.at = first + repeat[1]
            earlier, self.at = self.line(), first + repeat[0]
            place = ", ".join(f"{noun} {index[repeat[0]]}" for noun, index in zip(nouns, indices, strict=False))
            place += " (one triangle is listed)" if in_matrix else ""
            raise InputError(f"{self.keyword}: duplicate entry for {place}, first given on line {earlier}")
        if "PSDVAR" in axes:
            from certsoc.readers.triangles import doubled

            values = doubled(values, indices[-2] != indices[-1])
        return places, values

    def places(self, axis: str, index: Array, entry: list[Array], first: int) -> Array:
        if axis not in _NOUNS:
            blocks = self.blocks.get(axis) or _triangles([])
            if not (fault := blocks.misplaced(index, entry[0], entry[1])):
                return blocks.places(index, *entry)
            self.at = first + fault[0]
            raise InputError(f"{self.keyword}: in {axis}, {fault[1]}")
        size, noun = len(self.cones[axis]), _NOUNS[axis]
        if len(outside := np.flatnonzero(index >= size)):
            self.at = first + int(outside[0])
            allowed = f"{noun}s are numbered 0 to {size - 1}" if size else f"no {axis} above declares any {noun}"
            raise InputError(f"{self.keyword}: {noun} index {index[outside[0]]} is out of range: {allowed}")
        return index


def _triangles(orders: list[int]) -> Triangles:
    from certsoc.readers.triangles import Triangles

    return Triangles(orders)


def _unsupported(family: str, word: str) -> InputError:
    supported = "linear, second-order and semidefinite cones" + (", as PSDVAR and PSDCON" if word == "SVECPSD" else "")
    return InputError(f"{family} cones ({word}) are not supported; certsoc handles {supported}")
