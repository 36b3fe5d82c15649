"""Files that give each variable a line, with its name and value: those of CBC and Clp, SCIP, SoPlex and Gurobi."""

import re
from typing import Any

from certsoc.errors import InputError
from certsoc.exact.numerals import quoted
from certsoc.solutions.formats.binding import Binder
from certsoc.solutions.formats.listing import NO_OPTIMUM, Entry, Listing, heading, lines, status_of

_STATUS = r"(?i:optimal|(?:integer[ \t]+)?infeasible|unbounded|stopped[ \t]+on|status[ \t]+unknown)"
# Clp puts the objective on a line of its own.
CBC = rf"\A\s*+({_STATUS}.{{0,100}}?)(?:[ \t]-[ \t]+objective|\n\s*+Objective)[ \t]+value[ \t]+(\S+)[ \t]*$"
GUROBI = r"^[ \t]*#[ \t]*(?:Objective[ \t]+value[ \t]*=|Solution[ \t]+for[ \t]+model)"
SCIP = r"\A(?:\s*+#.*+)*+\s*+(?:solution[ \t]+status:|objective[ \t]+value:|=obj=|=infeas=|no solution avail)"
SOPLEX = r"^[ \t]*(?:(?:Primal|Dual) (?:solution|ray) \(name, value\):|SoPlex status[ \t]*:)"
SOPLEX += r"|\ANo (?:primal|dual) (?:information|\(rational\) solution) available"

_CBC_NAME = re.compile(r"""[A-Za-z0-9"!#$%&(),.;?@_'`{}~]{1,100}""")  # that it takes from an LP file
_EPIGRAPHS = ("qmatrixvar", "quadobjvar")  # SCIP's variable for a quadratic objective, from MPS and from LP
_SECTIONS = {"Primal solution": "x", "Primal ray": "ray", "Dual solution": "prices", "Dual ray": "farkas"}


def read_cbc(text: str, binder: Binder) -> Listing:
    """A status line, and then index, name, value and dual. PuLP uses it."""
    top = re.match(CBC, text, re.MULTILINE)
    assert top
    listing = Listing("CBC", status_of(top[1].partition("(")[0], ray_only=True), omits="zeros")
    if "no integer solution" in top[1]:
        raise listing.no_solution("it stopped before it had an integer point, and lists that of the relaxation")
    if listing.denies_optimum:
        return listing  # the values are those at which it stopped, which it does not put forward
    last = text.count("\n", 0, top.end()) + 1
    listing.read_objective(top[2], last)
    listing.x, prices = _cbc_tables([(place, line) for place, line in lines(text) if place > last], binder)
    # A row without activity may be left out although it has a price. With integers, the prices are of another problem.
    if listing.status == "optimal" and len(prices) == binder.rows.size and not binder.problem.integers:
        listing.prices = prices or None
    listing.notes.append("CBC rounds to 8 digits, which alone can cause violations")
    return listing


def _cbc_tables(body: list[tuple[int, str]], binder: Binder) -> tuple[list[Entry], list[Entry]]:
    """The values of the variables, and the duals of the rows that `printingOptions all` puts before them."""
    values, duals, numbered = [], [], {}
    previous, first_variable = -1, 0
    for place, line in body:
        words = line.removeprefix("**").split()  # the mark of a value outside its bounds
        if len(words) == 2:
            values.append(Entry.from_line(" ".join(words), place))
            continue
        if len(words) < 4 or not re.fullmatch("[0-9]{1,18}", words[0]):
            raise InputError("an index, a name, a value and a dual value are expected", line=place)
        if int(words[0]) <= previous and not first_variable:
            first_variable = len(values)
        previous, name = int(words[0]), " ".join(words[1:-2])
        values.append(Entry.of(name, words[-2], place))
        duals.append(Entry.of(name, words[-1], place))
        if name == f"x{previous}":
            numbered[place] = previous
    if not first_variable:  # where zeros are left out, the indices need not start again
        for item in values:
            is_made_up = item.line in numbered and binder.rows.given is None  # which would pass for a row's number
            if is_made_up or binder.variables.knows(item.name or "") or not binder.rows.knows(item.name or ""):
                break
            first_variable += 1
    _refuse_renamed(values[first_variable:], numbered, binder.variables.given or [])
    return values[first_variable:], duals[:first_variable]


def _refuse_renamed(x: list[Entry], numbered: dict[Any, int], names: list[str]) -> None:
    """CBC may call each variable x and its index, which could pass for another's name. `numbered` has those by line."""
    rejected = next((name for name in names if not _CBC_NAME.fullmatch(name)), None)
    if rejected is None or any(item.line not in numbered for item in x):
        return
    for item in x:
        if (index := numbered[item.line]) >= len(names) or names[index] != item.name:
            raise InputError(
                f"{item.name} is a name that CBC made up: it renames all variables of an LP file if one has letters "
                f"of another script, square brackets or the like, here {quoted(rejected)}; give CBC an MPS file",
                line=item.line,
            )


def read_scip(text: str, binder: Binder) -> Listing:
    listing = Listing("SCIP", omits="zeros")
    x: list[Entry] = []
    for place, line in lines(text):
        if match := re.match(r"solution\s+status:(.*)|=infeas=", line):
            listing.status = status_of(match[1] or "infeasible")
        elif match := re.match(r"(?:objective\s+value:|=obj=)(.*)", line):
            if listing.objective is not None:
                raise InputError("a second solution starts here; keep one in the file", line=place)
            listing.read_objective(match[1], place)
            if match[1].strip().endswith("infinity"):  # and the values are infinite too
                return Listing("SCIP", listing.status or NO_OPTIMUM)
        elif not binder.variables.is_comment(line) and not re.match("no solution available|ENDATA$", line):
            x.append(Entry.from_line(line.partition("(obj:")[0].rstrip(), place))
    if listing.status is None and not x and "no solution available" in text:
        raise listing.no_solution("the file does not say whether the problem is infeasible or the run was stopped")
    if not listing.denies_optimum and (x or listing.objective is not None):
        listing.x = [item for item in x if item.name not in _EPIGRAPHS or binder.variables.knows(item.name)]
    else:
        listing.objective = None
    return listing


def read_soplex(text: str, binder: Binder) -> Listing:
    """Also from its log, where the same sections stand among other lines."""
    status = (heading(text, "SoPlex status") or "").partition("[")[2]
    # For a maximisation, its rational solver and its floating-point one give the dual ray opposite signs.
    listing = Listing("SoPlex", status_of(status), omits="zeros", unsigned_farkas=binder.problem.sense == "max")
    section: list[Entry] | None = None
    for place, line in lines(text):
        title, marker, _ = line.partition(" (name, value):")
        if marker and title in _SECTIONS:
            section = []
            setattr(listing, _SECTIONS[title], section)
        elif line.startswith("All other"):
            section = None
        elif section is not None:
            section.append(Entry.from_line(line, place))
    if section is not None:
        raise InputError("the file ends before the line 'All other ... are zero'")
    # Row k of an LP file is C<k> if it has no label.
    listing.prices = listing.prices and binder.rows.respelled(listing.prices, str.lower)
    listing.farkas = listing.farkas and binder.rows.respelled(listing.farkas, str.lower)
    if listing.x is not None and not listing.denies_optimum:
        listing.read_objective(heading(text, "Objective value"))
    return listing


def read_gurobi(text: str, binder: Binder) -> Listing:
    listing = Listing("Gurobi")
    listing.x = []
    for place, line in lines(text):
        if objective := re.match(r"#\s*Objective\s+value\s*=(.*)", line):
            listing.read_objective(objective[1], place)
        elif not binder.variables.is_comment(line):
            listing.x.append(Entry.from_line(line, place))
    return listing
