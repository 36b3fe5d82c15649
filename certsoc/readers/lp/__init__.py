"""The LP format of CPLEX, and the dialects of it that other programs write. docs/formats.md has the rules.

A file that no program wrote may hold what word processors, PDF and LaTeX leave behind.
"""

import re

from certsoc.errors import InputError
from certsoc.model.problem import Problem
from certsoc.readers.characters import at_column
from certsoc.readers.lp.names import note_doubtful_names, note_slips
from certsoc.readers.lp.reader import Reader
from certsoc.readers.lp.sections import sections
from certsoc.readers.lp.tokens import TokenError
from certsoc.readers.recognition import DASHES, plain
from certsoc.readers.text import Notes, line_at

_TELLING_COMMENTS = {
    r"\\\* constant term = \S+ \*\\": "GLPK leaves the objective's constant in this comment, so it is not added",
    r"\\\*.*?\*\\[^\S\n]*[^\s\\]": "a comment runs to the end of its line, so what follows *\\ is not read",
}
_SPACED_WRITERS = re.compile(r"^\s*\\\s*(?:LP format - for model browsing|SCIP STATISTICS)", re.MULTILINE)
# CPLEX, HiGHS, MOSEK, DOcplex and OR-Tools, Xpress; and the first line of PuLP, Pyomo and GLPK.
_OTHER_WRITERS = re.compile(
    r"(?m)^\\ ?(?:ENCODING=|File written by|Created by MOSEK|(?:This file has been g|G)enerated by|FICO Xpress)"
    r"|\A\\\* .* \*\\$"
)
# CBC does not name itself. CPLEX and Xpress have the same comment, but indent the objective or set the sections apart.
_CBC_START = re.compile(r"\\Problem name: .*\n\nMinimize\n[^\s:]++:")
_CBC_END = re.compile(r"\S\nIntegers\n(?:(?:\S++ )++\n)++End\n\Z")  # a blank follows each name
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


def parse_lp(text: str, source: str, sense: str | None, stored: int, *, legacy: bool) -> Problem:
    """`stored` is the size of the file. `legacy` says that it is not in Unicode."""
    written = re.sub(r"\\.*", "", text)
    spaced = bool(_SPACED_WRITERS.search(text[:2000]))
    verbatim = spaced or bool(_OTHER_WRITERS.search(text[:2000])) or (legacy and _is_other_code_page(written))
    content = written if verbatim else plain(written)
    reader = Reader(stored, spaced=spaced, verbatim=verbatim)
    notes, latex = reader.notes, _latex_comment(text)
    try:
        for section in sections(content, reader.model.columns, notes):
            reader.read(section)
        reader.model.sense = sense or reader.model.sense
        problem = reader.finish().problem()
    except InputError as error:
        cause = error.cause
        if isinstance(error, TokenError) and error.line:
            line = written.split("\n", error.line)[error.line - 1]
            cause += _place_in(line, error.index, made_plain=not verbatim)
        if latex and error.line and latex[1] <= error.line:
            cause += f"; on line {latex[1]}, {latex[0]}"
        raise InputError(cause, source, error.line) from None
    if not (_CBC_START.match(text) and _CBC_END.search(text)):
        reader.note_unbounded_integers()
    note_doubtful_names(reader.model.columns, content, notes, verbatim=verbatim)
    if not verbatim:
        reader.note_lone_words(rare := reader.used_once())
        note_slips(rare, reader.model.columns, content, notes)
        _note_dashes(written, notes)
        for pattern, rule in _LAYOUTS.items():
            if layout := re.search(pattern, content):
                notes.add(rule, "", line_at(content, layout.start()))
    if latex:
        notes.add("{}", *latex)
    for pattern, cause in _TELLING_COMMENTS.items():
        if comment := next((found for found in re.finditer(r"\\.*", text) if re.match(pattern, found[0])), None):
            notes.add(cause, "", line_at(text, comment.start()))
    notes.give(source)
    return problem


def _is_other_code_page(text: str) -> bool:
    """Of a text that was read as Windows-1252. Words in other scripts then come out as runs of letters and symbols."""
    runs = re.findall(r"[^\x00-\x7f]{2,}", text)
    return any(not run.isalpha() and not plain(run).isascii() for run in runs)


def _place_in(line: str, index: int, *, made_plain: bool) -> str:
    """The end of a message about a character of the line as it was read, which names it as it was written."""
    for place, character in enumerate(line):
        index -= len(plain(character)) if made_plain else 1
        if index < 0:
            return at_column(line, place)
    return ""


def _note_dashes(text: str, notes: Notes) -> None:
    """Between two words, a dash may as well be a part of one name."""
    if not text.isascii() and (dashes := [found for found in _DASH_IN_WORD.finditer(text) if found[1]]):
        at = dashes[0].start()
        start = text.rfind("\n", 0, at) + 1
        rule = "this dash is read as a minus, where other programs take it for a part of a name{}"
        notes.add(rule, at_column(text[start : at + 1], at - start), line_at(text, at), len(dashes))


def _latex_comment(text: str) -> tuple[str, int] | None:
    """What to say of the first comment that cuts a line short and seems meant as mathematics, and its line."""
    for comment in re.finditer(r"\\.*", text):
        before = text[text.rfind("\n", 0, comment.start()) + 1 : comment.start()]
        if before.strip() and (command := _LATEX.match(comment[0])):
            cause = f"{command[0]} is not read as LaTeX or Markdown: it begins a comment (column {len(before) + 1})"
            return cause, line_at(text, comment.start())
    return None
