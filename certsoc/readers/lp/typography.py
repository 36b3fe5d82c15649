"""What word processors, PDF and LaTeX leave in an LP file, and whether a program wrote the file instead."""

from __future__ import annotations

import re

from certsoc.readers.characters import at_column
from certsoc.readers.recognition import DASHES, plain
from certsoc.readers.text import Notes, line_at

_SPACED_WRITERS = re.compile(r"^\s*\\\s*(?:LP format - for model browsing|SCIP STATISTICS)", re.MULTILINE)
# CPLEX, HiGHS, MOSEK, DOcplex and OR-Tools, Xpress; and the first line of PuLP, Pyomo and GLPK.
_OTHER_WRITERS = re.compile(
    r"(?m)^\\ ?(?:ENCODING=|File written by|Created by MOSEK|(?:This file has been g|G)enerated by|FICO Xpress)"
    r"|\A\\\* .* \*\\$"
)
# CBC does not name itself. CPLEX and Xpress have the same comment, but indent the objective or set the sections apart.
_CBC_START = re.compile(r"\\Problem name: .*\n\nMinimize\n[^\s:]++:")
_CBC_END = re.compile(r"\S\nIntegers\n(?:(?:\S++ )++\n)++End\n\Z")
# The first two alternatives pass over labels, and over brackets that belong to a name.
_DASH_IN_WORD = re.compile(
    rf"(?m)^[^\S\n]*+[^\s:]++[^\S\n]*+:|(?<=\w)[\[(][^\s\[\]()]*+[\])]|(?<=\w)([{DASHES}])(?=\w)"
)
_COMMANDS = "[lg]eq?(?:slant)?|[lg]t|neq?|cdot|times|infty|left|q?quad|sum|alpha|beta|gamma|delta|theta|lambda|mu|pi"
# Markdown escapes a star too, but \* *\ encloses a comment.
_LATEX = re.compile(rf"\\(?:[,;!_$%]|\*(?!.*\*\\)|[a-z]++(?=\{{)|(?:{_COMMANDS})(?![A-Za-z]))")
_LAYOUTS = {
    r"(?m)^[ \t]*+1\.[ \t].*+\s*+2\.[ \t]": (
        "the 1. and 2. that begin these lines are read as coefficients; a label ends in a colon"
    ),
    # A line that underlines a heading, or sets rows apart, turns the sign of the next term if its length is odd.
    r"(?m)^[^\S\n]*+(?:-[^\S\n]*+){2,}+$": (
        "each dash of this line is read as a minus before the next term; a comment starts with \\"
    ),
}


def sets_names_apart(text: str) -> bool:
    return bool(_SPACED_WRITERS.search(text[:2000]))


def names_its_writer(text: str) -> bool:
    return sets_names_apart(text) or bool(_OTHER_WRITERS.search(text[:2000]))


def has_integers_from_cbc(text: str) -> bool:
    """By the layout, down to the blank that follows each name in the list."""
    return bool(_CBC_START.match(text) and _CBC_END.search(text))


def is_other_code_page(text: str) -> bool:
    """Of a text that was read as Windows-1252. Words in other scripts then come out as runs of letters and symbols."""
    runs = re.findall(r"[^\x00-\x7f]{2,}", text)
    return any(not run.isalpha() and not plain(run).isascii() for run in runs)


def place_in(line: str, index: int, *, made_plain: bool) -> str:
    """The end of a message about a character of the line as it was read, which names it as it was written."""
    for place, character in enumerate(line):
        index -= len(plain(character)) if made_plain else 1
        if index < 0:
            return at_column(line, place)
    return ""


def note_dashes(text: str, notes: Notes) -> None:
    """Between two words, a dash may as well be a part of one name."""
    if not text.isascii() and (dashes := [found for found in _DASH_IN_WORD.finditer(text) if found[1]]):
        at = dashes[0].start()
        start = text.rfind("\n", 0, at) + 1
        rule = "this dash is read as a minus, where other programs take it for a part of a name{}"
        notes.add(rule, at_column(text[start : at + 1], at - start), line_at(text, at), len(dashes))


def note_layouts(text: str, notes: Notes) -> None:
    for pattern, rule in _LAYOUTS.items():
        if found := re.search(pattern, text):
            notes.add(rule, "", line_at(text, found.start()))


def latex_comment(text: str) -> tuple[str, int] | None:
    """What to say of the first comment that cuts a line short and seems meant as mathematics, and its line."""
    for comment in re.finditer(r"\\.*", text):
        before = text[text.rfind("\n", 0, comment.start()) + 1 : comment.start()]
        if before.strip() and (command := _LATEX.match(comment[0])):
            cause = f"{command[0]} is not read as LaTeX or Markdown: it begins a comment (column {len(before) + 1})"
            return cause, line_at(text, comment.start())
    return None
