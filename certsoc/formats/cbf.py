"""The Conic Benchmark Format: linear and second-order cones, on variables and on rows."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator

import numpy as np

from certsoc.cones import NAMES, Cones
from certsoc.errors import InputError
from certsoc.exact import Array, Matrix, Rational, Vector
from certsoc.formats.text import warn
from certsoc.limits import enforce
from certsoc.numerals import NumeralError, exact_text, parse, parse_lines, quoted, rational
from certsoc.problem import Problem, conic_of

_TABLES = {"INT": ("variable",), "OBJACOORD": ("variable",), "ACOORD": ("row", "variable"), "BCOORD": ("row",)}
_SEMIDEFINITE = ("PSDVAR", "PSDCON", "OBJFCOORD", "FCOORD", "HCOORD", "DCOORD", "PSDVARRANK1", "PSDCONRANK1")
_UNSUPPORTED = dict.fromkeys(_SEMIDEFINITE, "semidefinite (PSD)") | dict.fromkeys(("POWCONES", "POW*CONES"), "power")
_OTHER_CONES = {
    r"EXP\*?": "exponential",
    r"(@[0-9]+:)?POWH?\*?": "power",
    "SVECPSD": "semidefinite (PSD)",
    r"GMEAN(ABS)?\*?": "geometric mean",
    "ONENORM|INFNORM": "1-norm and infinity-norm",
}
KEYWORDS = frozenset({"VER", "OBJSENSE", "VAR", "CON", "OBJBCOORD", "CHANGE", *_TABLES, *_UNSUPPORTED})
_WHOLE = re.compile(r"\+?[0-9]{1,18}")
_CHUNK = 1 << 12  # lines split at a time, which keeps the words of a large table out of memory


def parse_cbf(text: str, source: str, sense: str | None = None) -> Problem:
    reader = _Reader(text, source)
    try:
        return reader.problem(sense)
    except InputError as error:
        raise InputError(error.cause, source, reader.line()) from None


def _content(text: str) -> Iterator[str]:
    return map(str.strip, re.sub("#.*", "", text).split("\n"))


class _Reader:
    """Walks over the lines that are not blank or comments. An error is about the line `at`."""

    def __init__(self, text: str, source: str) -> None:
        self.text, self.source = text, source
        self.lines = list(filter(None, _content(text)))
        self.at = -1
        self.keyword = ""
        self.cones = {"variable": Cones.of([]), "row": Cones.of([])}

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
                self.cones["variable" if keyword == "VAR" else "row"] = self.cone_list()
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
        m, n = len(self.cones["row"]), len(self.cones["variable"])
        ((row, col), a), ((b_index,), b), ((c_index,), c) = tables["ACOORD"], tables["BCOORD"], tables["OBJACOORD"]
        return Problem(
            Matrix.of((m, n), row, col, a),
            b.scatter(b_index, m),
            c.scatter(c_index, n),
            variable_cones=self.cones["variable"],
            row_cones=self.cones["row"],
            sense=sense,
            constant=constant,
            integers=tables["INT"][0][0].tolist(),
        )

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
        if not all(map(_WHOLE.fullmatch, words := self.words(expected, count))):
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
        header, runs = self.at, []
        for _ in range(count):
            word, dimension = self.words("a cone and its dimension", 2)
            if (name := word.upper()) not in NAMES[:6]:
                for pattern, family in _OTHER_CONES.items():
                    if re.fullmatch(pattern, name):
                        raise _unsupported(family, name)
                raise InputError(f"{self.keyword}: unknown cone {quoted(word)}; certsoc has {', '.join(NAMES[:6])}")
            if not _WHOLE.fullmatch(dimension):
                raise self.unexpected("a cone and its dimension")
            if int(dimension) < {"Q": 1, "QR": 2}.get(name, 0):
                raise InputError(f"a cone {name} cannot have dimension {dimension}")
            runs.append((name, int(dimension)))
        if (total := sum(dimension for _, dimension in runs)) != size:
            self.at = header
            raise InputError(f"{self.keyword} declares dimension {size}, but its cones add up to {total}")
        return Cones.of(runs)

    def table(self) -> tuple[list[Array], Vector]:
        """The indices, one array for each axis, and the values."""
        count = self.wholes("the number of entries")[0]
        enforce("entries", count, f"the count {count} of {self.keyword}")
        first, axes = self.at + 1, _TABLES[self.keyword]
        indices, texts = [np.zeros((len(axes), 0), np.int64)], []
        for done in range(0, count, _CHUNK):
            index, values = self.chunk(min(_CHUNK, count - done))
            indices.append(index)
            texts.append("\n".join([*values, ""]))
        columns = list(np.concatenate(indices, axis=1))
        self.check_places(columns, first)
        try:
            return columns, parse_lines("".join(texts))
        except NumeralError as error:
            self.at = first + error.index
            raise

    def chunk(self, count: int) -> tuple[Array, list[str]]:
        axes, valued = _TABLES[self.keyword], self.keyword != "INT"
        width = len(axes) + valued
        # No line holds a #, so they are where they should be only if every line has the right number of words.
        words = " # ".join([*self.lines[self.at + 1 : self.at + 1 + count], ""]).split()
        columns = [words[place :: width + 1] for place in range(width + 1)]
        indices = list(itertools.chain(*columns[: len(axes)]))
        digits = "".join(indices)
        if columns[-1] == ["#"] * count and digits.isascii() and digits.isdigit() and max(map(len, indices)) <= 18:
            self.at += count
        else:
            expected = ", ".join([f"a {axis} index" for axis in axes] + ["a value"] * valued)
            for _ in range(count):
                if not all(map(_WHOLE.fullmatch, self.words(expected, width)[: len(axes)])):
                    raise self.unexpected(expected)
        index = np.fromstring(" ".join(indices), np.int64, sep=" ")
        return index.reshape(len(axes), count), columns[-2] if valued else []

    def check_places(self, columns: list[Array], first: int) -> None:
        axes = _TABLES[self.keyword]
        keys = np.zeros(len(columns[0]), np.int64)
        for axis, index in zip(axes, columns, strict=True):
            size, keyword = len(self.cones[axis]), "VAR" if axis == "variable" else "CON"
            if len(outside := np.flatnonzero(index >= size)):
                self.at = first + int(outside[0])
                allowed = f"{axis}s are numbered 0 to {size - 1}" if size else f"no {keyword} above declares any {axis}"
                raise InputError(f"{self.keyword}: {axis} index {index[outside[0]]} is out of range: {allowed}")
            keys = keys * size + index
        order = np.argsort(keys, kind="stable")
        if len(repeats := order[1:][np.diff(keys[order]) == 0]) and self.keyword != "INT":
            entry = int(repeats.min())
            self.at = first + int(np.argmax(keys == keys[entry]))
            earlier, self.at = self.line(), first + entry
            place = ", ".join(f"{axis} {index[entry]}" for axis, index in zip(axes, columns, strict=True))
            raise InputError(f"{self.keyword}: duplicate entry for {place}, first given on line {earlier}")


def _unsupported(family: str, word: str) -> InputError:
    return InputError(f"{family} cones ({word}) are not supported; certsoc handles linear and second-order cones")


def cbf_text(problem: Problem) -> str:
    """The exact problem. A rational that is no finite decimal is written p/q, which only certsoc reads."""
    conic, constant = conic_of(problem), rational(problem.constant)
    blocks = [["VER", "1"], ["OBJSENSE", problem.sense.upper()], _cone_block("VAR", conic.variables)]
    if problem.integers:
        blocks.append(["INT", str(len(problem.integers)), *map(str, problem.integers)])
    if len(conic.rows):
        blocks.append(_cone_block("CON", conic.rows))
    blocks.append(_vector_block("OBJACOORD", conic.c if problem.sense == "min" else -conic.c))
    blocks.append(["OBJBCOORD", exact_text(constant)] if constant else [])
    blocks.append(_table_block("ACOORD", [conic.a.row, conic.a.col], conic.a.entries))
    blocks.append(_vector_block("BCOORD", conic.b))
    return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"


def _cone_block(keyword: str, cones: Cones) -> list[str]:
    runs = cones.runs()
    return [keyword, f"{len(cones)} {len(runs)}", *(f"{name} {size}" for name, size in runs)]


def _vector_block(keyword: str, vector: Vector) -> list[str]:
    index = np.flatnonzero(vector.nonzero())
    return _table_block(keyword, [index], vector[index])


def _table_block(keyword: str, indices: list[Array], values: Vector) -> list[str]:
    entries, den = values.num.tolist(), rational(values.den)
    text: dict[Rational, str] = {entry: exact_text(entry / den) for entry in set(entries)}
    columns = [map(str, index.tolist()) for index in indices]
    lines = map(" ".join, zip(*columns, map(text.__getitem__, entries), strict=True))
    return [keyword, str(len(entries)), *lines] if entries else []
