"""Problem files, recognised by their content. docs/formats.md has the rules."""

from __future__ import annotations

import os
import re

from certsoc.errors import InputError
from certsoc.limits import enforce_declared
from certsoc.model.problem import Problem, conic_of
from certsoc.readers.cbf import KEYWORDS, parse_cbf
from certsoc.readers.characters import at_column, is_foreign
from certsoc.readers.lp import is_lp, parse_lp
from certsoc.readers.mat import is_mat, parse_mat
from certsoc.readers.mps import SECTIONS, parse_mps
from certsoc.readers.sdpa import is_sdpa, is_titled_sdpa, parse_sdpa
from certsoc.readers.squares import with_quadratics_restored
from certsoc.readers.text import decode, is_legacy, read_sized, source_name

_UNPACKED_ALLOWANCE = 1 << 20  # less than for other files, since a byte of a problem can take hundreds in memory
_LINE_BREAKS = "\v\x85\u2028\u2029"  # of word processors. Taken for blanks, they would hide lines in a comment
_FIRST_WORD = re.compile(r"^[^\S\n]*+(?![#*])(\S+)", re.MULTILINE)
_OTHER_FILES = {
    r"\s*\{[^}]*certsoc-certificate": "is a certificate, not a problem; the problem comes first",
    r"(?i)\s*(/\*|//|m(in|ax)\w*\s*:[^:;]*;)": "is in the format of lp_solve, which is not read; save it as MPS",
    r"# Created by Octave": "is in Octave's text format; save it again with -v7",
}


def read(path: str | os.PathLike[str], sense: str | None = None) -> Problem:
    """Reads an LP, MPS, CBF, SDPA or MAT file exactly. It may be packed with gzip, bzip2 or xz; "-" is standard input.

    `sense`, "min" or "max", overrides the file's. The objective keeps its numbers.
    """
    if sense is not None and (not isinstance(sense, str) or sense not in ("min", "max")):
        raise InputError(f"sense must be 'min' or 'max', not {sense!r}")
    try:
        data, stored = read_sized(path, _UNPACKED_ALLOWANCE)
        problem = parse_problem(data, source_name(path), sense, stored)
    except MemoryError:
        raise InputError("is too large for the memory of this computer", source_name(path)) from None
    return problem if sense is None else _with_sense_stated(problem)


def _with_sense_stated(problem: Problem) -> Problem:
    problem._states_sense = True
    return problem


def parse_problem(data: bytes, source: str, sense: str | None = None, stored: int | None = None) -> Problem:
    """The same from unpacked bytes, which messages call `source`. The file has `stored` bytes, if it is packed."""
    stored = len(data) if stored is None else stored
    if is_mat(data):
        return parse_mat(data, source, sense, stored)
    text = decode(data, source)
    for line_break in _LINE_BREAKS:
        text = text.replace(line_break, "\n")
    if not text.strip():
        raise InputError("is empty", source)
    for pattern, cause in _OTHER_FILES.items():
        if re.match(pattern, text[:10_000]):
            raise InputError(cause, source)
    if is_lp(text):
        problem = _with_sense_stated(parse_lp(text, source, sense, stored, legacy=is_legacy(data)))
    else:
        try:
            problem = _parse_table(text, source, sense, stored)
        except InputError as error:
            raise _with_foreign_character(error, text) from None
    _enforce_quadratics(len(conic_of(problem).quadratics), problem, source, stored)
    return problem


def _parse_table(text: str, source: str, sense: str | None, stored: int) -> Problem:
    """SDPA, CBF or MPS."""
    if is_sdpa(text):
        return parse_sdpa(text, source, sense, stored)
    if re.search(r"(?im)^[ \t]*(?:subject[ \t]+to|s\.t\.)[ \t:]*+$", text[:10_000]):
        raise InputError("an LP file starts with Minimize or Maximize; a comment above it starts with \\", source, 1)
    # The first keyword decides. If something stands above it, that format's reader says so.
    telling = KEYWORDS ^ SECTIONS
    keyword = next((word[1].upper() for word in _FIRST_WORD.finditer(text) if word[1].upper() in telling), None)
    if keyword != "VER" and is_titled_sdpa(text):
        return parse_sdpa(text, source, sense, stored)
    if keyword in SECTIONS:
        return parse_mps(text, source, sense, stored)
    if keyword is None:
        raise InputError("is not a problem in the LP, MPS, CBF, SDPA or MAT format", source)
    problem = parse_cbf(text, source, sense, stored)
    return _with_sense_stated(with_quadratics_restored(problem, text, source, stored))


def _with_foreign_character(error: InputError, text: str) -> InputError:
    """A message quotes the word at fault, in which a typeset minus looks like any other."""
    line = text.split("\n", error.line)[error.line - 1] if error.line else ""
    for index, character in enumerate(line):
        if is_foreign(character) and not character.isspace() and repr(character)[1:-1] in error.cause:
            return InputError(error.cause + at_column(line, index), error.source, error.line)
    return error


def _enforce_quadratics(count: int, problem: Problem, source: str, stored: int) -> None:
    """However few entries a quadratic has, it takes some bytes for each variable."""
    try:
        enforce_declared(count, stored, "the number of quadratics", problem.shape[1] // 4 + 1)
    except InputError as error:
        raise InputError(error.cause, source) from None
