"""SDPA's sparse format: minimise c'x, with x free and x_1 F_1 + ... + x_m F_m - F_0 positive semidefinite."""

from __future__ import annotations

import re

import numpy as np

from certsoc.errors import InputError
from certsoc.exact import Array, Matrix, Vector
from certsoc.formats.coordinates import WHOLE, MisfitError, first_repeat, read_table
from certsoc.formats.triangles import Triangles
from certsoc.limits import enforce
from certsoc.numerals import NumeralError, parse_lines, quoted, with_e
from certsoc.problem import Problem

# Comments, and then two lines that each start with a count.
SIGNATURE = (
    r"""(?:\s*+["*#].*+)*+\s*+\+?\d++(?![.,]\d)[^\S\n]*+(?:[^-+\d\s].*+)?(?:\s*+["*#].*+)*+\s++\+?\d++(?![.,]\d)"""
)

_COMMENT = re.compile(r'["*#].*')
_PUNCTUATION = str.maketrans(",(){}", "     ")
_EXTENSION = re.compile(r"(?im)^[ \t]*\*(INTEGER|RANK1)\*?[ \t]*$")  # of SCIP-SDP, hidden in comments
_LISTED = re.compile(r"\s*+\*[ \t]*+(\d{1,18})[ \t]*+$", re.MULTILINE)


def parse_sdpa(text: str, source: str, sense: str | None = None) -> Problem:
    reader = _Reader(text)
    try:
        return reader.problem(sense or "min")
    except InputError as error:
        raise InputError(error.cause, source, reader.line) from None


class _Reader:
    """An error is about `line`, which counts from 1."""

    def __init__(self, text: str) -> None:
        self.text, self.line = text, 0
        self.lines = _COMMENT.sub("", text).split("\n")

    def problem(self, sense: str) -> Problem:
        count = self.count("the number of variables")
        orders = self.words(self.count("the number of blocks"), "block sizes")
        if wrong := [word for word in orders if not re.fullmatch("[-+]?[0-9]{1,18}", word)]:
            raise InputError(f"a block size must be a whole number, not {quoted(wrong[0])}")
        blocks = Triangles(list(map(int, orders)))
        c = parse_lines(with_e("\n".join([*self.words(count, "costs"), ""])))
        matrix, row, values = self.entries(count, blocks)
        constant = matrix == 0
        a = Matrix.of((blocks.dimension, count), row[~constant], matrix[~constant] - 1, values[~constant])
        b = (-values[constant]).scatter(row[constant], blocks.dimension)
        return Problem(a, b, c, row_cones=blocks.cones(), sense=sense, integers=self.integers(count))

    def count(self, what: str) -> int:
        if not WHOLE.fullmatch(word := self.words(1, what)[0]):
            raise InputError(f"expected {what}, not {quoted(word)}")
        enforce("dimension", int(word), what)
        return int(word)

    def words(self, count: int, what: str) -> list[str]:
        """They may take several lines. Text after the last, such as "= mDIM", is a remark."""
        words: list[str] = []
        while len(words) < count:
            if self.line == len(self.lines):
                raise InputError(f"the file ends before {'its ' * (count > 1)}{what}; is it cut short?")
            self.line += 1
            words += self.lines[self.line - 1].partition("=")[0].translate(_PUNCTUATION).split()
        if len(words) > count and words[count][0] in "+-.0123456789":
            raise InputError(f"{what}: {count} declared, but there are {len(words)} by the end of this line")
        return words[:count]

    def entries(self, count: int, blocks: Triangles) -> tuple[Array, Array, Vector]:
        """The number of the matrix, the row of the problem and the value of each."""
        body = with_e("\n".join(self.lines[self.line :]))
        lines = body.replace(",", " ").split("\n")
        filled = np.fromiter(map(len, map(str.strip, lines)), np.int64) > 0
        numbers, lines = np.flatnonzero(filled) + self.line + 1, list(filter(str.strip, lines))
        enforce("entries", len(lines), "the number of entries")
        try:
            (matrix, block, i, j), values = read_table(lines, 4)
        except NumeralError as error:
            self.line = int(numbers[error.index])
            raise
        except MisfitError as error:
            self.line = int(numbers[error.index])
            found = self.lines[self.line - 1].strip()
            hint = "; SDPA's dense format is not read" * (found[0] in "{(")
            raise InputError(
                f"expected a matrix, a block, two indices and a value, not {quoted(found)}{hint}"
            ) from None
        fault = blocks.misplaced(block, i, j, base=1)
        if len(wrong := np.flatnonzero(matrix > count)):
            fault = int(wrong[0]), f"there is no matrix {matrix[wrong[0]]}: they are numbered 0 to {count}"
        if not fault:
            row = blocks.places(block - 1, i - 1, j - 1)
            if not (repeat := first_repeat(matrix * blocks.dimension + row)):
                return matrix, row, values
            fault = repeat[0], f"duplicate entry: it, or its mirror image, is first given on line {numbers[repeat[1]]}"
        self.line = int(numbers[fault[0]])
        raise InputError(fault[1])

    def integers(self, count: int) -> list[int]:
        integers = []
        for section in _EXTENSION.finditer(self.text) if "*" in self.text else ():
            self.line, at = self.text.count("\n", 0, section.end()) + 1, section.end()
            while listed := _LISTED.match(self.text, at):
                if section[1].upper() == "RANK1":
                    raise InputError("blocks of rank 1 (*RANK1) are not convex, and are not supported")
                if not 1 <= int(listed[1]) <= count:
                    raise InputError(f"*INTEGER lists the variable {listed[1]}, but they are numbered 1 to {count}")
                integers.append(int(listed[1]) - 1)
                at = listed.end()
        return integers
