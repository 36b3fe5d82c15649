"""SDPA's sparse format: minimise c'x, with x free and x_1 F_1 + ... + x_m F_m - F_0 positive semidefinite."""

import re

import numpy as np

from certsoc.errors import InputError
from certsoc.exact import Array, Matrix, Vector
from certsoc.exact.numerals import NumeralError, parse_lines, quoted
from certsoc.exact.text import with_e
from certsoc.limits import enforce, enforce_declared
from certsoc.model.problem import Problem
from certsoc.readers.coordinates import BEGINS_COMMENT, WHOLE, MisfitError, first_repeat, read_table
from certsoc.readers.recognition import SDPA_TITLE
from certsoc.readers.text import Notes, line_at
from certsoc.readers.triangles import Triangles

# A star or a percent sign that touches a number is no comment, and nor is a factor as in 2 * 3.
_FACTOR = r"""(?<=[ \t]\*)[ \t]*+[-+]?[0-9.][-+0-9.eE^]*+[ \t]*+(?:["#*%,)}]|$)"""
_COMMENT = re.compile(rf"""(?m)["#*%](?:(?<=["#]){BEGINS_COMMENT}|(?<!\S.)(?!{_FACTOR})).*""")
_STARRED_LINE = re.compile(r"(?m)^[ \t]++\*.*")
_PUNCTUATION = str.maketrans(",(){}", "     ")
# The sections of SCIP-SDP stand in comments: a heading, and an index on each line.
_MARK = r"""[ \t]*+["*#%]++[ \t]*+"""
_STRICT = re.compile(r"\*(INTEGER|RANK)()")  # SCIP-SDP looks no further than this, and only below the costs
_LOOSE = re.compile(
    rf"(?i){_MARK}(int(?:eger)?s?|rank(?:[- ]?1)?)(?:[ _](?:variables?|vars?|section))?([ \t*:=,0-9]*+)$"
)
_INDICES = re.compile(rf"{_MARK}(\+?[0-9]++(?:[ \t,*]++[0-9]++(?![^\s,*]))*+)(?![-.:/][0-9.])")


def parse_sdpa(text: str, source: str, sense: str | None, stored: int) -> Problem:
    """`stored` is the size of the file."""
    reader = _Reader(text, stored)
    try:
        problem = reader.problem(sense or "min")
    except InputError as error:
        raise InputError(error.cause, source, error.line or reader.line) from None
    reader.notes.give(source)
    return problem


class _Reader:
    """An error is about `line`, which counts from 1."""

    def __init__(self, text: str, stored: int) -> None:
        self.text, self.stored, self.line, self.notes = text, stored, 0, Notes()
        self.lines = _COMMENT.sub("", _STARRED_LINE.sub("", text) if "*" in text else text).split("\n")
        if title := SDPA_TITLE.match(text):
            self.line = line_at(text, title.start(1))
            rule = '{} is read as a title; other programs need a " or * before it'
            self.notes.add(rule, quoted(title[1].strip()), self.line)

    def problem(self, sense: str) -> Problem:
        count = self.count("the number of variables")
        orders = self.words(self.count("the number of blocks"), "block sizes")
        if wrong := [word for word in orders if not re.fullmatch("[-+]?[0-9]{1,18}", word)]:
            raise InputError(f"a block size must be a whole number, not {quoted(wrong[0])}")
        blocks = Triangles(list(map(int, orders)))
        enforce_declared(blocks.dimension, self.stored, "the number of rows")
        c = parse_lines(with_e("\n".join([*self.words(count, "costs"), ""])))
        header_end = self.line
        matrix, row, values = self.entries(count, blocks)
        if _could_be_entry(self.lines[header_end - 1], count, blocks, matrix, row):
            rule = "this line is read as costs, but could be an entry; is the line of costs missing or short?"
            self.notes.add(rule, "", header_end)
        integers = _integer_section(self.text, count, header_end, self.notes)
        constant = matrix == 0
        a = Matrix.of((blocks.dimension, count), row[~constant], matrix[~constant] - 1, values[~constant])
        b = (-values[constant]).scatter(row[constant], blocks.dimension)
        return Problem(a, b, c, row_cones=blocks.cones(), sense=sense, integers=integers)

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
                raise InputError(f"the file ends before {'its ' if count > 1 else ''}{what}; is it cut short?")
            self.line += 1
            words += self.lines[self.line - 1].partition("=")[0].translate(_PUNCTUATION).split()
        if len(words) > count and words[count][0] in "+-.0123456789*/^\N{MINUS SIGN}":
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
            cause = f"expected a matrix, a block, two indices and a value, not {quoted(found)}"
            raise InputError(f"{cause}; SDPA's dense format is not read" if found[0] in "{(" else cause) from None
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


def _could_be_entry(line: str, count: int, blocks: Triangles, matrix: Array, row: Array) -> bool:
    """Of the last line of costs. It is none if it would repeat an entry, or break the order of the matrices."""
    words = line.replace(",", " ").split()
    if len(words) != 5 or not all(map(WHOLE.fullmatch, words[:4])):
        return False
    number, block, i, j = (np.array([int(word)]) for word in words[:4])
    if number[0] > count or blocks.misplaced(block, i, j, base=1):
        return False
    if not (rows := row[matrix == number]).size and number[0]:
        return True  # its variable would be in no block
    is_out_of_order = len(matrix) > 0 and number[0] > matrix[0] and (np.diff(matrix) >= 0).all()
    return not is_out_of_order and blocks.places(block - 1, i - 1, j - 1)[0] not in rows


def _heading(line: str, *, is_below_costs: bool) -> re.Match[str] | None:
    """Above the costs, comments describe the problem, as "rank 3" and "integer variables: 3" do."""
    if is_below_costs:
        return _LOOSE.match(line) or _STRICT.match(line)
    heading = _LOOSE.match(line)
    return None if heading is None or len(re.findall("[0-9]+", heading[2])) == 1 else heading


def _integer_section(text: str, count: int, header_end: int, notes: Notes) -> list[int]:
    """The integer variables, from 0. There are `count` variables, and the costs end on the line `header_end`."""
    if not any(mark in text for mark in '"*#%'):
        return []
    integers: list[int] = []
    section, first, is_strict = "", 0, False  # the open one, the line of its heading, and whether SCIP-SDP knows that
    for number, line in enumerate(text.split("\n"), 1):
        if not (start := line.lstrip()[:1]):
            continue
        listed = ""
        if start not in '"*#%':
            section = ""
        elif heading := _heading(line, is_below_costs=number > header_end):
            section, first = heading[1][:3].upper(), number
            is_strict = number > header_end and bool(_STRICT.match(line))
            listed = heading[2]
        elif section and (indices := _INDICES.match(line)):
            listed = indices[1]
        elif number <= header_end:
            section = ""
        elif section and re.search("[0-9]", line):
            raise InputError(f"expected a star and one index, as in *3, not {quoted(line.strip())}", line=number)
        if not (words := re.findall("[0-9]+", listed)):
            continue
        if section == "RAN":
            raise InputError("blocks of rank 1 (*RANK1) are not convex, and are not supported", line=first)
        if wrong := [word for word in words if len(word) > 18 or not 1 <= int(word) <= count]:
            cause = f"*INTEGER lists the variable {wrong[0][:40]}, but they are numbered 1 to {count}"
            raise InputError(cause, line=number)
        if not is_strict and not integers:
            rule = "this comment is read as the heading of the integers; SCIP-SDP needs *INTEGER, below the entries"
            notes.add(rule, "", first)
        if len(words) > 1 or not _INDICES.match(line):
            notes.add("all indices on this line are read as integers; SCIP-SDP needs a line for each", "", number)
        integers += [int(word) - 1 for word in words]
    return integers
