"""HiGHS's solution files in the raw, sparse and pretty styles. Its other two styles are GLPK's."""

import re
from itertools import islice

from certsoc.errors import InputError
from certsoc.solutions.formats.binding import Binder
from certsoc.solutions.formats.listing import Entry, Listing, heading, lines, status_of

RAW = r"^[ \t]*(?:#[ \t]+Primal[ \t]+solution[ \t]+values|Model[ \t]+status[ \t]*$)"
PRETTY = r"^[ \t]*Index[ \t]+Status[ \t]+Lower[ \t]+Upper[ \t]+Primal"

_PRETTY_LINE = r"\d+\s+(?:[A-Z]{2}\s+)?\S+\s+\S+\s+(?P<primal>\S+)(?:\s+(?P<dual>[-+]?[\d.]\S*))?"
_LAST_COLUMNS = {"Type": r"\s+[A-Z][-\w]+", "Name": r"\s+(?P<name>.+)"}  # which a table may lack


def read_raw(text: str, binder: Binder) -> Listing:
    listing, part, source = Listing("HiGHS"), "", lines(text)
    for place, line in source:
        words = line.split()
        if words[:2] == ["Model", "status"]:
            listing.status = status_of(line.partition(":")[2] or next(source, (0, ""))[1])
        elif words[0] == "Objective":
            listing.read_objective(words[-1], place)
        elif words == ["Infeasible"] and listing.status != "optimal" and (listing.status or part == "Dual"):
            part = ""  # the iterate at which HiGHS stopped, which it does not put forward
        elif words[:2] in (["#", "Basis"], ["#", "Ranging"]):
            break  # neither is needed, and the first version of the basis has all of a table on one line
        elif words[:2] in (["#", "Primal"], ["#", "Dual"]):
            part = words[1]
        elif size := re.match(r"#\s+(Columns|Rows)\s+(-?)(\d{1,18})\b", line):
            block, sparse = list(islice(source, int(size[3]))), bool(size[2])
            if len(block) < int(size[3]):
                raise InputError(f"the file ends after {len(block)} of these {size[3]} lines", line=place)
            if (part, size[1]) == ("Primal", "Columns"):
                listing.x = [Entry.from_line(item.rsplit(None, 1)[0] if sparse else item, at) for at, item in block]
                listing.omits = "zeros" if sparse or not block else "nothing"
            elif (part, size[1]) == ("Dual", "Rows") and not listing.denies_optimum:
                listing.prices = [Entry.from_line(item, at) for at, item in block]
    if listing.x is None:
        listing.objective = None
    return listing


def read_pretty(text: str, binder: Binder) -> Listing:
    listing = Listing("HiGHS", status_of(heading(text, r"Model\s+status") or ""))
    if listing.denies_optimum:
        return listing
    objective = heading(text, r"Objective\s+value")
    listing.read_objective(objective)
    if objective and listing.objective is None:
        raise listing.no_solution("it stopped before it had a point")
    x: list[Entry] = []
    prices: list[Entry] = []
    table, pattern = "", _PRETTY_LINE
    for place, line in lines(text.partition("\n# Ranging")[0]):
        if line in ("Columns", "Rows"):
            table = line
        elif line.startswith("Index"):
            pattern = _PRETTY_LINE + "".join(column for title, column in _LAST_COLUMNS.items() if title in line)
        elif table and line[0].isdigit():
            if not (match := re.fullmatch(pattern, line)):
                raise InputError("the line does not fit the heading of its table", line=place)
            name = match.groupdict().get("name")
            if table == "Columns":
                x.append(Entry.of(name, match["primal"], place))
            elif match["dual"] and listing.status == "optimal":
                prices.append(Entry.of(name, match["dual"], place))
    listing.x, listing.prices = x, prices or None
    listing.note_six_digits("HiGHS's default style")
    return listing
