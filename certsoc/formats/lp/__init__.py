"""The LP format of CPLEX, and the dialects of it that other programs write. docs/formats.md has the rules."""

from __future__ import annotations

import re

from certsoc.errors import InputError
from certsoc.formats.lp.reader import Reader
from certsoc.formats.lp.sections import SIGNATURE, sections
from certsoc.formats.model import to_problem
from certsoc.formats.text import line_at
from certsoc.problem import Problem

__all__ = ["SIGNATURE", "parse_lp"]

_SPACED_DIALECT = re.compile(r"^\s*\\\s*(?:LP format - for model browsing|SCIP STATISTICS)", re.MULTILINE)
_TELLING_COMMENTS = {
    r"\\\* constant term = \S+ \*\\": "GLPK leaves the objective's constant in this comment, so it is not added",
    r"\\\*.*?\*\\[^\S\n]*[^\s\\]": "a comment runs to the end of its line, so what follows *\\ is not read",
}


def parse_lp(text: str, source: str, sense: str | None = None) -> Problem:
    reader = Reader(spaced=bool(_SPACED_DIALECT.search(text[:2000])))
    try:
        for section in sections(re.sub(r"\\.*", "", text), reader.model.columns, reader.notes):
            reader.read(section)
        reader.model.sense = sense or reader.model.sense
        problem = to_problem(reader.finish())
    except InputError as error:
        raise InputError(error.cause.removeprefix("QCMATRIX: "), source, error.line) from None
    for pattern, cause in _TELLING_COMMENTS.items():
        if comment := next((found for found in re.finditer(r"\\.*", text) if re.match(pattern, found[0])), None):
            reader.notes.add(cause, "", line_at(text, comment.start()))
    reader.notes.give(source)
    return problem
