"""Cuts an LP file into its sections."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from certsoc.errors import InputError
from certsoc.formats.text import Notes

_KEYWORDS = {
    "min": "minimi[sz]e|minimum|min",
    "max": "maximi[sz]e|maximum|max",
    "rows": r"subject_to|such_that|s\.t\.?|st\.?",
    "bounds": "bounds?",
    "general_constraints": r"general_constraints?|general_constrs?|gencons|g\.c\.",
    "integers": "generals?|gen|integers?|int",
    "binaries": "binary|binaries|bin",
    "semi_continuous_variables": "semi-continuous|semi_continuous|semi-integers?|semis?",
    "special_ordered_sets": "sos[12]?",
    "lazy_constraints": "lazy_constraints",
    "user_cuts": "user_cuts",
    "piecewise_linear_objectives": "pwlobj|pwl",
    "scenarios": "scenario",
    "end": "end",
}
_BLANK = r"[^\S\n]"
_CHOICES = "|".join(f"(?P<{name}>{words.replace('_', _BLANK + '+')})" for name, words in _KEYWORDS.items())
_HEADING = re.compile(rf"\n(?P<indent>{_BLANK}*+)(?=[a-z])(?P<word>{_CHOICES})(?=[\s:]|\Z)(?P<rest>.*)", re.IGNORECASE)
SIGNATURE = rf"(?i)(?:\s*+\\.*+)*+\s*+(?:{_KEYWORDS['min']}|{_KEYWORDS['max']}|subject{_BLANK}+to)(?=[\s:\\]|\Z)"
_LISTS = ("integers", "binaries", "semi_continuous_variables")
_OPERATOR = re.compile(r"(?i)\s*(?:[-+*^<>=:\]]|free\b)")


class Section(NamedTuple):
    name: str  # a key of _KEYWORDS
    line: int
    text: str  # from the end of its keyword


def sections(text: str, names: dict[str, int], notes: Notes) -> Iterator[Section]:
    """Comments must be gone. `names` has the variables of the sections yielded so far, which may look like keywords."""
    text, line = "\n" + text, 0
    current: re.Match[str] | None = None
    name, start = "", 0
    for heading in _HEADING.finditer(text):
        found = next(key for key in _KEYWORDS if heading[key])
        if name == "rows" and found not in ("min", "max", "rows") and heading["rest"].strip() == ":":
            rule = "{} may be a label or a keyword, and is read as a label only if it is indented; drop the colon"
            notes.add(rule, repr(heading[0].strip()), line + text.count("\n", start, heading.end()))
            if heading["indent"]:
                continue
        elif current is not None and not _is_heading(heading, found, name):
            continue
        if current is not None and name in _LISTS and heading["word"] in names:
            is_last = found == "end" and not text[heading.end() :].strip()
            if _style(heading) != _style(current) and not is_last:
                continue
            if not is_last:
                cause = "{} is also a variable, but is read as a keyword here; indent it otherwise"
                notes.add(cause, repr(heading["word"]), line + text.count("\n", start, heading.end()))
        yield Section(name, line, text[start : heading.start()])
        line += text.count("\n", start, heading.end())
        if found == "rows" and name in _LISTS:  # that keyword may have been the objective's last variable
            raise InputError("the constraints must come before any list of integer or binary variables", line=line)
        current, name, start = heading, found, heading.end("word")
        if found != "end" and (colon := re.match(r"\s*:", heading["rest"])):
            start += colon.end()
        if found == "end":
            if extra := re.compile(r"\S").search(text, start):
                raise InputError("there is more after End", line=line + text.count("\n", start, extra.start()))
            return
    yield Section(name, line, text[start:])
    raise InputError("the file ends without End; is it cut short?", line=text.rstrip().count("\n"))


def _is_heading(heading: re.Match[str], found: str, current: str) -> bool:
    """A keyword is a name or a label where the line goes on as it would after one."""
    rest = heading["rest"].strip()
    if found == "rows" and (current in ("min", "max") or " " in heading["word"]):
        return len(heading["word"]) > 3 or not _OPERATOR.match(rest) or rest == ":"
    return not _OPERATOR.match(rest) or (
        found == "bounds" and bool(re.match(r"(?i)[-+]\s*(?:inf\w*|[\d.e]+)\s*[<>]", rest))
    )


def _style(heading: re.Match[str]) -> tuple[bool, bool, bool]:
    return bool(heading["indent"]), heading["word"][0].isupper(), heading["word"].isupper()
