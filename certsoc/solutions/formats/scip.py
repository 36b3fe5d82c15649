"""The solution files of SCIP and of its LP solver SoPlex. Both list only the nonzeros."""

import re

from certsoc.errors import InputError
from certsoc.solutions.formats.listing import (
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
from certsoc.solutions.formats.names import Names

SCIP_SIGNATURE = r"\A(?:\s*+#.*+)*+\s*+(?:solution[ \t]+status:|objective[ \t]+value:|=obj=|=infeas=|no solution avail)"
SOPLEX_SIGNATURE = r"^[ \t]*(?:(?:Primal|Dual) (?:solution|ray) \(name, value\):|SoPlex status[ \t]*:)"
SOPLEX_SIGNATURE += r"|\ANo (?:primal|dual) (?:information|\(rational\) solution) available"

_EPIGRAPHS = ("qmatrixvar", "quadobjvar")  # SCIP's variable for a quadratic objective, from MPS and from LP
_SECTIONS = {"Primal solution": "x", "Primal ray": "ray", "Dual solution": "prices", "Dual ray": "farkas"}


def read_scip(text: str, variables: Names) -> Listing:
    listing = Listing("SCIP", omits="zeros")
    x: list[Entry] = []
    for place, line in lines(text):
        if match := re.match(r"solution\s+status:(.*)|=infeas=", line):
            listing.status = status_of(match[1] or "infeasible")
        elif match := re.match(r"(?:objective\s+value:|=obj=)(.*)", line):
            if listing.objective is not None:
                raise InputError("a second solution starts here; keep one in the file", line=place)
            listing.objective = claimed_value(match[1], place)
            if match[1].strip().endswith("infinity"):  # and the values are infinite too
                return Listing("SCIP", listing.status or NO_OPTIMUM)
        elif not variables.is_comment(line) and not re.match("no solution available|ENDATA$", line):
            x.append(named_entry(line.partition("(obj:")[0].rstrip(), place))
    if listing.status is None and not x and "no solution available" in text:
        raise no_solution("SCIP", "the file does not say whether the problem is infeasible or the run was stopped")
    if listing.status in (None, "optimal") and (x or listing.objective is not None):
        listing.x = [item for item in x if item.name not in _EPIGRAPHS or variables.knows(item.name)]
    else:
        listing.objective = None
    return listing


def read_soplex(text: str, rows: Names, sense: str) -> Listing:
    """Also from its log, where the same sections stand among other lines."""
    status = (heading(text, "SoPlex status") or "").partition("[")[2]
    # For a maximisation, its rational solver and its floating-point one give the dual ray opposite signs.
    listing = Listing("SoPlex", status_of(status), omits="zeros", unsigned_farkas=sense == "max")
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
    # Row k of an LP file is C<k> if it has no label.
    listing.prices, listing.farkas = (y and rows.respelled(y, str.lower) for y in (listing.prices, listing.farkas))
    if listing.x is not None and listing.status in (None, "optimal"):
        listing.objective = claimed_value(heading(text, "Objective value"))
    return listing
