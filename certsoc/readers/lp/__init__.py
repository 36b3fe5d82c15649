"""The LP format of CPLEX, and the dialects of it that other programs write. docs/formats.md has the rules."""

from __future__ import annotations

import re

from certsoc.errors import InputError
from certsoc.model.problem import Problem
from certsoc.readers.lp import typography
from certsoc.readers.lp.names import note_doubtful_names, note_slips
from certsoc.readers.lp.reader import Reader
from certsoc.readers.lp.sections import sections
from certsoc.readers.lp.tokens import TokenError
from certsoc.readers.recognition import plain
from certsoc.readers.text import line_at

_TELLING_COMMENTS = {
    r"\\\* constant term = \S+ \*\\": "GLPK leaves the objective's constant in this comment, so it is not added",
    r"\\\*.*?\*\\[^\S\n]*[^\s\\]": "a comment runs to the end of its line, so what follows *\\ is not read",
}


def parse_lp(text: str, source: str, sense: str | None, stored: int, *, legacy: bool) -> Problem:
    """`stored` is the size of the file. `legacy` says that it is not in Unicode."""
    written = re.sub(r"\\.*", "", text)
    verbatim = typography.names_its_writer(text) or (legacy and typography.is_other_code_page(written))
    content = written if verbatim else plain(written)
    reader = Reader(stored, spaced=typography.sets_names_apart(text), verbatim=verbatim)
    notes, latex = reader.notes, typography.latex_comment(text)
    try:
        for section in sections(content, reader.model.columns, notes):
            reader.read(section)
        reader.model.sense = sense or reader.model.sense
        problem = reader.finish().problem()
    except InputError as error:
        cause = error.cause
        if isinstance(error, TokenError) and error.line:
            line = written.split("\n", error.line)[error.line - 1]
            cause += typography.place_in(line, error.index, made_plain=not verbatim)
        if latex and error.line and latex[1] <= error.line:
            cause += f"; on line {latex[1]}, {latex[0]}"
        raise InputError(cause, source, error.line) from None
    if not typography.has_integers_from_cbc(text):
        reader.note_unbounded_integers()
    note_doubtful_names(reader.model.columns, content, notes, verbatim=verbatim)
    if not verbatim:
        rare = reader.used_once()
        reader.note_lone_words(rare)
        note_slips(rare, reader.model.columns, content, notes)
        typography.note_dashes(written, notes)
        typography.note_layouts(content, notes)
    if latex:
        notes.add("{}", *latex)
    for pattern, cause in _TELLING_COMMENTS.items():
        if comment := next((found for found in re.finditer(r"\\.*", text) if re.match(pattern, found[0])), None):
            notes.add(cause, "", line_at(text, comment.start()))
    notes.give(source)
    return problem
