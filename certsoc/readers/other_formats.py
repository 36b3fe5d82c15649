"""Finds the format of a file that is not plainly CBF, and loads only its reader."""

import re

from certsoc.errors import InputError
from certsoc.limits import enforce_declared
from certsoc.model.problem import Problem, conic_of
from certsoc.readers.cbf import KEYWORDS, parse_cbf
from certsoc.readers.characters import with_foreign_character
from certsoc.readers.encodings import is_legacy
from certsoc.readers.recognition import MPS_SECTIONS, is_lp, is_mat, is_sdpa, is_titled_sdpa
from certsoc.readers.text import decode_lines

_FIRST_WORD = re.compile(r"^[^\S\n]*+(?![#*])(\S+)", re.MULTILINE)
_OTHER_FILES = {
    r"\s*\{[^}]*certsoc-certificate": "is a certificate, not a problem; the problem comes first",
    r"(?i)\s*(/\*|//|m(in|ax)\w*\s*:[^:;]*;)": "is in the format of lp_solve, which is not read; save it as MPS",
    r"# Created by Octave": "is in Octave's text format; save it again with -v7",
}


def parse_any(data: bytes, source: str, sense: str | None, stored: int) -> Problem:
    if is_mat(data):
        from certsoc.readers.mat import parse_mat

        return parse_mat(data, source, sense, stored)
    format_ = _format_of(text := decode_lines(data, source), source)
    if format_ == "CBF":
        return parse_cbf(text, source, sense, stored)
    if format_ == "LP":
        from certsoc.readers.lp import parse_lp

        problem = parse_lp(text, source, sense, stored, legacy=is_legacy(data))
        problem._states_sense = True
    else:
        if format_ == "SDPA":
            from certsoc.readers.sdpa import parse_sdpa as parse
        else:
            from certsoc.readers.mps import parse_mps as parse
        try:
            problem = parse(text, source, sense, stored)
        except InputError as error:
            raise with_foreign_character(error, text) from None
    try:
        weight = problem.shape[1] // 4 + 1  # however few entries a quadratic has, it takes bytes for each variable
        enforce_declared(len(conic_of(problem).quadratics), stored, "the number of quadratics", weight)
    except InputError as error:
        raise InputError(error.cause, source) from None
    return problem


def _format_of(text: str, source: str) -> str:
    """LP, SDPA, MPS or CBF."""
    if not text.strip():
        raise InputError("is empty", source)
    for pattern, cause in _OTHER_FILES.items():
        if re.match(pattern, text[:10_000]):
            raise InputError(cause, source)
    if is_lp(text):
        return "LP"
    if is_sdpa(text):
        return "SDPA"
    if re.search(r"(?im)^[ \t]*(?:subject[ \t]+to|s\.t\.)[ \t:]*+$", text[:10_000]):
        raise InputError("an LP file starts with Minimize or Maximize; a comment above it starts with \\", source, 1)
    # The first keyword decides. If something stands above it, that format's reader says so.
    telling = KEYWORDS ^ MPS_SECTIONS
    keyword = next((word[1].upper() for word in _FIRST_WORD.finditer(text) if word[1].upper() in telling), None)
    if keyword != "VER" and is_titled_sdpa(text):
        return "SDPA"
    if keyword is None:
        raise InputError("is not a problem in the LP, MPS, CBF, SDPA or MAT format", source)
    return "MPS" if keyword in MPS_SECTIONS else "CBF"
