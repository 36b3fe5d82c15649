"""Tells the formats of problem files apart, without loading their readers."""

import re

from certsoc.readers.text import LEGACY_BLANK

MPS_SECTIONS = frozenset(
    {"NAME", "OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA"}
    | {"QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX", "CSECTION"}
    | {"SOS", "SETS", "INDICATORS", "GENCONS", "PWLOBJ", "LAZYCONS", "USERCUTS"}
)
LP_START = r"(?i)(?:\s*+\\.*+)*+\s*+(?:m(?:in|ax)(?:imi[sz]e|imum)?|subject[^\S\n]+to)(?=[\s:\\]|\Z)"
_COMMENTS = r"""(?:\s*+["*#%].*+)*+"""
_COUNT = r"\+?\d++(?![.,]\d)"
_COUNT_LINE = rf"{_COMMENTS}\s*+{_COUNT}[^\S\n]*+(?:[^-+\d\s].*+)?"
_HEADER = re.compile(rf"{_COUNT_LINE}{_COMMENTS}\s++{_COUNT}")
# A solver's listing also has a title above lines that start with numbers, but those count from 0.
SDPA_TITLE = re.compile(
    rf"{_COMMENTS}\s*+([^-+\d\s].*+)(?!\s*+0\s)"
    rf"(?={_COUNT_LINE}\n{_COUNT_LINE}\n{_COMMENTS}[\s({{]*+[-+]?\d++(?!\.))"
)
DASHES = "\u2010\u2011\u2012\u2013\u2014\u2015\u2212\ufe63"
_TYPESET = {
    DASHES: "-",
    "≤≦⩽": "<=",
    "≥≧⩾": ">=",
    "\N{MULTIPLICATION SIGN}\N{MIDDLE DOT}\N{DOT OPERATOR}\N{BULLET OPERATOR}\N{ASTERISK OPERATOR}\u2062": "*",
    "²": "^2",
    "∞": "inf",
    LEGACY_BLANK: " ",
    # Not the soft hyphen, which is what some PDF viewers copy for a minus.
    "\u200b\u200c\u200d\u200e\u200f\u2060": "",
}
_PLAIN = {ord(character): text for characters, text in _TYPESET.items() for character in characters}
_PLAIN |= {code + 0xFEE0: chr(code) for code in range(ord("!"), ord("~") + 1) if chr(code) != "\\"}  # full width


def plain(text: str) -> str:
    """With ASCII in the place of typeset operators and blanks."""
    return text if text.isascii() else text.translate(_PLAIN)


def is_lp(text: str) -> bool:
    return bool(re.match(LP_START, text) or re.match(LP_START, plain(text[:10_000])))


def is_mat(data: bytes) -> bool:
    return data[124:128] in (b"\0\x01IM", b"\x01\0MI", b"\0\x02IM", b"\x02\0MI") and b"\0" not in data[:4]


def is_sdpa(text: str) -> bool:
    """Comments, and then two lines that each start with a count."""
    return bool(_HEADER.match(text))


def is_titled_sdpa(text: str) -> bool:
    """The same below a line of text that is not marked as a comment."""
    return bool(SDPA_TITLE.match(text))
