"""Problem files, recognised by their content. docs/formats.md has the rules."""

from __future__ import annotations

import os
import re

from certsoc.errors import InputError
from certsoc.files import write_atomically
from certsoc.formats.cbf import KEYWORDS, parse_cbf
from certsoc.formats.cbf_writer import cbf_text
from certsoc.formats.lp import SIGNATURE as LP_SIGNATURE
from certsoc.formats.lp import parse_lp
from certsoc.formats.mat import is_mat, parse_mat
from certsoc.formats.mps import SECTIONS, parse_mps
from certsoc.formats.sdpa import SIGNATURE as SDPA_SIGNATURE
from certsoc.formats.sdpa import parse_sdpa
from certsoc.formats.squares import with_quadratics_restored
from certsoc.formats.text import decode, read_bytes, source_name, warn
from certsoc.problem import Problem, require_problem

__all__ = ["cbf_text", "parse_problem", "read", "write"]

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
        problem = parse_problem(read_bytes(path), source_name(path), sense)
    except MemoryError:
        raise InputError("is too large for the memory of this computer", source_name(path)) from None
    return problem if sense is None else _with_sense_stated(problem)


def _with_sense_stated(problem: Problem) -> Problem:
    problem._states_sense = True
    return problem


def parse_problem(data: bytes, source: str, sense: str | None = None) -> Problem:
    """The same from unpacked bytes, which messages call `source`."""
    if is_mat(data):
        return parse_mat(data, source, sense)
    text = decode(data, source)
    if not text.strip():
        raise InputError("is empty", source)
    for pattern, cause in _OTHER_FILES.items():
        if re.match(pattern, text[:10_000]):
            raise InputError(cause, source)
    if re.match(LP_SIGNATURE, text):
        return _with_sense_stated(parse_lp(text, source, sense))
    if re.match(SDPA_SIGNATURE, text):
        return parse_sdpa(text, source, sense)
    if re.search(r"(?im)^[ \t]*subject[ \t]+to\s*$", text[:10_000]):
        raise InputError("an LP file starts with Minimize or Maximize; a comment above it starts with \\", source, 1)
    # The first keyword decides. If something stands above it, that format's reader says so.
    telling = KEYWORDS ^ SECTIONS
    for word in _FIRST_WORD.finditer(text):
        if (keyword := word[1].upper()) in telling:
            if keyword in KEYWORDS:
                return _with_sense_stated(with_quadratics_restored(parse_cbf(text, source, sense), text))
            return parse_mps(text, source, sense)
    raise InputError("is not a problem in the LP, MPS, CBF, SDPA or MAT format", source)


def write(problem: Problem, path: str | os.PathLike[str]) -> None:
    """Writes CBF, gzipped if the name ends in .gz. Nothing is rounded: 1/3 is written as 1/3, with a warning."""
    require_problem(problem)
    if ending := re.search(r"\.(mps|lp|mat|dat-s|bz2|xz|zip)(\.gz)?$", os.fspath(path), re.IGNORECASE):
        raise InputError(f"certsoc writes only CBF: use the ending .cbf or .cbf.gz, not {ending[0]}", os.fspath(path))
    text = cbf_text(problem)
    if "/" in text:
        warn("some numbers are no finite decimals and are written p/q, which only certsoc reads", os.fspath(path))
    write_atomically(path, text)
