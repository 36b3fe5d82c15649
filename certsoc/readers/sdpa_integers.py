"""The sections of SCIP-SDP, which stand in the comments of an SDPA file: a heading, and an index on each line."""

from __future__ import annotations

import re

from certsoc.errors import InputError
from certsoc.exact.numerals import quoted
from certsoc.readers.text import Notes

_MARK = r"""[ \t]*+["*#%]++[ \t]*+"""
_STRICT = re.compile(r"\*(INTEGER|RANK)()")  # SCIP-SDP looks no further than this, and only below the costs
_LOOSE = re.compile(
    rf"(?i){_MARK}(int(?:eger)?s?|rank(?:[- ]?1)?)(?:[ _](?:variables?|vars?|section))?([ \t*:=,0-9]*+)$"
)
_INDICES = re.compile(rf"{_MARK}(\+?[0-9]++(?:[ \t,*]++[0-9]++(?![^\s,*]))*+)(?![-.:/][0-9.])")


def _heading(line: str, *, is_below_costs: bool) -> re.Match[str] | None:
    """Above the costs, comments describe the problem, as "rank 3" and "integer variables: 3" do."""
    if is_below_costs:
        return _LOOSE.match(line) or _STRICT.match(line)
    heading = _LOOSE.match(line)
    return None if heading is None or len(re.findall("[0-9]+", heading[2])) == 1 else heading


def integer_section(text: str, count: int, header_end: int, notes: Notes) -> list[int]:
    """The integer variables, from 0. There are `count` variables, and the costs end on the line `header_end`."""
    if not any(mark in text for mark in '"*#%'):
        return []
    integers: list[int] = []
    section, first, is_strict = "", 0, False  # the open one, the line of its heading, and whether SCIP-SDP knows that
    for number, line in enumerate(text.split("\n"), 1):
        if not (start := line.lstrip()[:1]):
            continue
        listed = ""
        if start not in '"*#%':
            section = ""
        elif heading := _heading(line, is_below_costs=number > header_end):
            section, first = heading[1][:3].upper(), number
            is_strict = number > header_end and bool(_STRICT.match(line))
            listed = heading[2]
        elif section and (indices := _INDICES.match(line)):
            listed = indices[1]
        elif number <= header_end:
            section = ""
        elif section and re.search("[0-9]", line):
            raise InputError(f"expected a star and one index, as in *3, not {quoted(line.strip())}", line=number)
        if not (words := re.findall("[0-9]+", listed)):
            continue
        if section == "RAN":
            raise InputError("blocks of rank 1 (*RANK1) are not convex, and are not supported", line=first)
        if wrong := [word for word in words if len(word) > 18 or not 1 <= int(word) <= count]:
            cause = f"*INTEGER lists the variable {wrong[0][:40]}, but they are numbered 1 to {count}"
            raise InputError(cause, line=number)
        if not is_strict and not integers:
            rule = "this comment is read as the heading of the integers; SCIP-SDP needs *INTEGER, below the entries"
            notes.add(rule, "", first)
        if len(words) > 1 or not _INDICES.match(line):
            notes.add("all indices on this line are read as integers; SCIP-SDP needs a line for each", "", number)
        integers += [int(word) - 1 for word in words]
    return integers
