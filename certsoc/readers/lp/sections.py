"""Cuts an LP file into its sections."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from certsoc.errors import InputError
from certsoc.readers.text import Notes

_KEYWORDS = {
    "min": "minimi[sz]e|minimum|min",
    "max": "maximi[sz]e|maximum|max",
    "rows": r"subject_to|such_that|subject(?:to)?|such(?:that)?|s\.t\.?|st\.?",
    "bounds": "bounds?",
    "general_constraints": r"general_constraints?|general_constrs?|gencons|g\.c\.",
    "generals": "generals?|gens?",
    "integers": "integers?|ints?",
    "binaries": "binary|binaries|bins?",
    "semi_continuous_variables": r"semi(?:-|_)?(?:continuous|integers?)|semis?|s\.[ci]\.",
    "partial_integer_variables": r"partial(?:-|_)integers?|p\.i\.",
    "special_ordered_sets": "sos[12]?",
    "lazy_constraints": "lazy_constraints|delayed_rows",
    "user_cuts": "user_cuts|model_cuts",
    "piecewise_linear_objectives": "pwlobj|pwl",
    "scenarios": "scenario",
    "end": "end",
}
_BLANK = r"[^\S\n]"
_CHOICES = "|".join(f"(?P<{name}>{words.replace('_', _BLANK + '+')})" for name, words in _KEYWORDS.items())
_HEADING = re.compile(rf"\n(?P<indent>{_BLANK}*+)(?=[a-z])(?P<word>{_CHOICES})(?=[\s:]|\Z)(?P<rest>.*)", re.IGNORECASE)
INTEGER_LISTS = ("generals", "integers", "binaries")
_LISTS = (*INTEGER_LISTS, "semi_continuous_variables")
_OPERATOR = re.compile(r"(?i)\s*(?:[-+*^<>=:\]]|free\b)")
_LABELLED_BOUND = re.compile(r"\s*+:\s*+(?:[-+]?\s*+[^\s<>=]++\s*+[<>=]++\s*+)?[^\s<>=]++\s*+[<>=]")
_FILLED = re.compile(r"\S")
_RELATION = re.compile("[<>=]")


class Section(NamedTuple):
    name: str  # a key of _KEYWORDS
    line: int
    column: int  # where the text starts in that line, from 0
    text: str  # from the end of its keyword


def sections(text: str, names: dict[str, int], notes: Notes) -> Iterator[Section]:
    """Comments must be gone. `names` has the variables of the sections yielded so far, which may look like keywords."""
    text = "\n" + text
    current: re.Match[str] | None = None
    name, start, first_line, column = "", 0, 0, 0
    line, counted = 0, 0
    for heading in _HEADING.finditer(text):
        found = next(key for key in _KEYWORDS if heading[key])
        line += text.count("\n", counted, heading.end())
        counted = heading.end()
        if name == "rows" and found not in ("min", "max", "rows") and heading["rest"].strip() == ":":
            rule = "{} may be a label or a keyword, and is read as a label only if it is indented; drop the colon"
            notes.add(rule, repr(heading[0].strip()), line)
            if heading["indent"]:
                continue
        elif current is not None and not _is_heading(heading, found, name):
            if name == "rows" and found == "bounds" and _LABELLED_BOUND.match(heading["rest"]):
                rule = "{} is read as the label of a row, and not as a keyword; for bounds, drop the colon"
                notes.add(rule, repr(heading["word"] + ":"), line)
            continue
        elif name in ("min", "max") and _is_last_term(heading, text[start : heading.start()]):
            continue
        if current is not None and name in _LISTS and heading["word"] in names:
            is_last = found == "end" and not _FILLED.search(text, heading.end())
            if _style(heading) != _style(current) and not is_last:
                continue
            if not is_last:
                cause = "{} is also a variable, but is read as a keyword here; indent it otherwise"
                notes.add(cause, repr(heading["word"]), line)
        yield Section(name, first_line, column, text[start : heading.start()])
        if found == "rows" and name in _LISTS:  # that keyword may have been the objective's last variable
            raise InputError("the constraints must come before any list of integer or binary variables", line=line)
        current, name, start, first_line = heading, found, heading.end("word"), line
        if found != "end" and (colon := re.match(r"\s*:", heading["rest"])):
            start += colon.end()
        column = start - heading.start() - 1
        if found == "end":
            if extra := _FILLED.search(text, start):
                raise InputError("there is more after End", line=line + text.count("\n", start, extra.start()))
            return
    yield Section(name, first_line, column, text[start:])
    raise InputError("the file ends without End; is it cut short?", line=text.rstrip().count("\n"))


def _is_last_term(heading: re.Match[str], before: str) -> bool:
    """A variable such as `bins` may end the objective on a line of its own, where a term is due."""
    following = _HEADING.search(heading.string, heading.end())
    if following is None or not following["rows"] or heading["rest"].strip() or not heading["word"].isalpha():
        return False
    is_next = not _FILLED.search(heading.string, heading.end(), following.start())
    return is_next and before.rstrip()[-1:] in ("", ":", "+", "-")


def _is_heading(heading: re.Match[str], found: str, current: str) -> bool:
    """A keyword is a name or a label where the line goes on as it would after one."""
    rest = heading["rest"].strip()
    if not rest and current == "rows" and found in ("rows", *_LISTS) and heading["word"].isalpha():
        return not _OPERATOR.match(heading.string, heading.end())  # the row may go on in the next line
    if found == "rows" and (current in ("min", "max") or " " in heading["word"]):
        is_phrase = len(heading["word"].split()) > 1 or heading["word"].lower() == "s.t."
        return is_phrase or not _OPERATOR.match(rest) or rest == ":" or (rest[0] in "+-" and _has_relation(heading))
    return not _OPERATOR.match(rest) or (
        found == "bounds" and bool(re.match(r"(?i)[-+]\s*(?:inf\w*|[\d.e]+)\s*[<>]", rest))
    )


def _has_relation(heading: re.Match[str]) -> bool:
    """Before the next keyword. An objective has none, so "st -x <= 1" cannot be more of it."""
    text = heading.string
    following = _HEADING.search(text, heading.end())
    return bool(_RELATION.search(text, heading.end("word"), following.start() if following else len(text)))


def _style(heading: re.Match[str]) -> tuple[bool, bool, bool]:
    return bool(heading["indent"]), heading["word"][0].isupper(), heading["word"].isupper()
