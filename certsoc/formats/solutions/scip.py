"""The solution files of SCIP and of its LP solver SoPlex. Both list only the nonzeros."""

import re

from certsoc.errors import InputError
from certsoc.formats.solutions.listing import (
    NO_OPTIMUM,
    Entry,
    Listing,
    claimed_value,
    heading,
    lines,
    named_entry,
    no_solution,
    status_of,
)

SCIP_SIGNATURE = r"\A(?:\s*+#.*+)*+\s*+(?:solution[ \t]+status:|objective[ \t]+value:|=obj=|=infeas=|no solution avail)"
SOPLEX_SIGNATURE = r"^[ \t]*(?:(?:Primal|Dual) (?:solution|ray) \(name, value\):|SoPlex status[ \t]*:)"

_SECTIONS = {"Primal solution": "x", "Primal ray": "ray", "Dual solution": "prices", "Dual ray": "farkas"}


def read_scip(text: str) -> Listing:
    listing = Listing("SCIP", omits="zeros")
    x: list[Entry] = []
    for place, line in lines(text):
        if match := re.match(r"solution\s+status:(.*)|=infeas=", line):
            listing.status = status_of(match[1] or "infeasible")
        elif match := re.match(r"(?:objective\s+value:|=obj=)(.*)", line):
            listing.objective = claimed_value(match[1], place)
            if match[1].strip().endswith("infinity"):  # and the values are infinite too
                return Listing("SCIP", listing.status or NO_OPTIMUM)
        elif not re.match(r"#|no solution available|ENDATA$", line):
            x.append(named_entry(line.partition("(obj:")[0].rstrip(), place))
    if listing.status is None and not x and "no solution available" in text:
        raise no_solution("SCIP", "the file does not say whether the problem is infeasible or the run was stopped")
    if listing.status in (None, "optimal") and (x or listing.objective is not None):
        listing.x = x
    else:
        listing.objective = None
    return listing


def read_soplex(text: str) -> Listing:
    """Also from its log, where the same sections stand among other lines."""
    status = (heading(text, "SoPlex status") or "").partition("[")[2]
    listing = Listing("SoPlex", status_of(status), omits="zeros")
    section: list[Entry] | None = None
    for place, line in lines(text):
        title, marker, _ = line.partition(" (name, value):")
        if marker and title in _SECTIONS:
            section = []
            setattr(listing, _SECTIONS[title], section)
        elif line.startswith("All other"):
            section = None
        elif section is not None:
            section.append(named_entry(line, place))
    if section is not None:
        raise InputError("the file ends before the line 'All other ... are zero'")
    if listing.x is not None:
        listing.objective = claimed_value(heading(text, "Objective value"))
    return listing
