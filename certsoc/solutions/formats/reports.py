"""Files with one table for the rows and one for the variables: those of HiGHS, GLPK and MOSEK."""

import re
from itertools import islice, pairwise
from typing import Any

from certsoc.errors import InputError
from certsoc.exact import Rational, Vector
from certsoc.model.problem import Problem, conic_of
from certsoc.readers.text import warn
from certsoc.solutions.formats.binding import Binder, Names
from certsoc.solutions.formats.listing import NO_OPTIMUM, Entry, Listing, heading, lines, number, status_of

HIGHS_RAW = r"^[ \t]*(?:#[ \t]+Primal[ \t]+solution[ \t]+values|Model[ \t]+status[ \t]*$)"
HIGHS_PRETTY = r"^[ \t]*Index[ \t]+Status[ \t]+Lower[ \t]+Upper[ \t]+Primal"
_PRETTY_LINE = r"\d+\s+(?:[A-Z]{2}\s+)?\S+\s+\S+\s+(?P<primal>\S+)(?:\s+(?P<dual>[-+]?[\d.]\S*))?"
_LAST_COLUMNS = {"Type": r"\s+[A-Z][-\w]+", "Name": r"\s+(?P<name>.+)"}  # which a table may lack

GLPK_REPORT = r"^[ \t]*No\.[ \t]+(?:Row|Column)[ \t]+name\b|^Objective:.*\((?:MIN|MAX)imum\)"
GLPK_RAW = r"^[ \t]*s[ \t]+(?:bas|ipt|mip)[ \t]+\d+[ \t]+\d+[ \t]+[a-z][ \t]"
_NAME_END, _MARGINAL_START = 19, 64  # columns of GLPK's report
_RAW_STATUSES = {"f f": "optimal", "o": "optimal", "f n": "unbounded", "i n": NO_OPTIMUM, "u n": NO_OPTIMUM}
# The interior-point method's "no feasible solution" is about the primal and the dual together.
_INTERIOR_HEADING = r"name[ \t]+Activity[ \t]+Lower bound[ \t]+Upper bound[ \t]+Marginal"
_UNDEFINED = "its status is UNDEFINED, as when its presolver finds no optimum; glpsol --nopresol says more"

MOSEK = r"^[ \t]*(?:PROBLEM|SOLUTION)[ \t]+STATUS[ \t]*:"
_TITLES = ("CONSTRAINTS", "VARIABLES", "AFFINE CONIC CONSTRAINTS", "SYMMETRIC MATRIX VARIABLES")
_KEYS = {"UN", "BS", "SB", "LL", "UL", "EQ", "**", "??"}  # where a row or a variable stands

_SIX_DIGITS = "this format rounds to 6 digits, which alone can cause violations; {} keeps more"
_BY_POSITION = "this format has no names, so the problem's file must list the variables in the solver's order"


def read_highs_raw(text: str, binder: Binder) -> Listing:
    """Also the sparse style. Two more of its styles are GLPK's."""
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


def read_highs_pretty(text: str, binder: Binder) -> Listing:
    listing = Listing("HiGHS", status_of(heading(text, r"Model\s+status") or ""))
    if listing.denies_optimum:
        return listing
    objective = heading(text, r"Objective\s+value")
    listing.read_objective(objective)
    if objective and listing.objective is None:
        raise listing.no_solution("it stopped before it had a point")
    x, prices = [], []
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
    listing.notes.append(_SIX_DIGITS.format("HiGHS's default style"))
    return listing


def _glpk_sense(text: str) -> str | None:
    stated = re.search(r"\((MIN|MAX)imum\)", heading(text, r"(?:c[ \t]+)?Objective") or "")
    return stated[1].lower() if stated else None


def _as_written(entries: list[Entry], names: Names) -> list[Entry]:
    """The names of a MathProg model, as GLPK writes them into an MPS file or an LP file."""
    entries = names.respelled(entries, lambda name: name.replace(" ", "_"))
    return names.respelled(entries, lambda name: name.translate(str.maketrans(" -[]", "_~()")))


def read_glpk_report(text: str, binder: Binder) -> Listing:
    """From glpsol -o."""
    status = heading(text, "Status") or ""
    listing = Listing("GLPK", status_of(status), sense=_glpk_sense(text))
    if status.endswith("UNDEFINED"):
        raise listing.no_solution(_UNDEFINED)
    if listing.status == "infeasible" and re.search(_INTERIOR_HEADING, text):
        listing.status = NO_OPTIMUM
    if listing.denies_optimum:
        return listing
    if objective := re.search(r"(\S+)\s+\(M..imum\)", (heading(text, "Objective") or "")[-200:]):
        listing.read_objective(objective[1])
    x, prices = [], []
    table, has_marginals = "", False
    body = text.partition("\nEnd of output")[0].expandtabs().split("\n")
    source = [(place, line) for place, line in enumerate(body, 1) if line.strip()]
    for (place, line), below in pairwise([*source, (len(body), "")]):
        words = line.split()
        if words[0] == "No." and len(words) > 1:
            table = words[1]
        elif table and words[0].isdigit() and len(words) > 1 and line[:_NAME_END].strip():
            if len(words) == 2 or below[1][:_NAME_END].isspace():  # a long name has a line to itself
                name, (place, line) = line.split(None, 1)[1].strip(), below
            else:
                name = line[:_NAME_END].strip().removeprefix(words[0]).strip()
            values = [word for word in line[_NAME_END:].split() if not re.fullmatch(r"B|N[LUFS]|\*", word)]
            if not values:
                raise InputError(f"{name} has no activity", line=place)
            marginal = line[_MARGINAL_START:].strip()
            has_marginals |= bool(marginal)
            if table == "Column":
                x.append(Entry.of(name, values[0], place))
            else:
                prices.append(Entry.of(name, "0" if marginal in ("", "< eps") else marginal, place))
    listing.x = _as_written(x, binder.variables)
    if has_marginals and listing.status == "optimal":
        listing.prices = _as_written(prices, binder.rows)
    listing.notes.append(_SIX_DIGITS.format("glpsol -w"))
    return listing


def read_glpk_raw(text: str, binder: Binder) -> Listing:
    """From glpsol -w."""
    problem, rows = binder.problem, binder.rows.size
    listing, kind, flags = Listing("GLPK", sense=_glpk_sense(text)), "", ""
    tables: dict[str, list[tuple[int, list[str]]]] = {"i": [], "j": []}
    for place, line in lines(text):
        tag, *fields = line.split()
        if tag == "s" and len(fields) > 4:
            kind, flags = fields[0], " ".join(fields[3:-1])
            if flags[0] == "n":
                listing.status = NO_OPTIMUM if kind == "ipt" else "infeasible"
            else:  # HiGHS's flags only describe its vectors, and its status is in the comment
                comment = heading(text, r"c\s+Status") or ""
                listing.status = None if comment == "FEASIBLE" else _RAW_STATUSES.get(flags) or status_of(comment)
            if listing.status is None and flags in ("u", "u u"):
                raise listing.no_solution(_UNDEFINED)
            listing.read_objective(fields[-1], place)
        elif tag in tables and kind:
            values, size = [field for field in fields[1:] if field not in "blufs"], 1 if kind == "mip" else 2
            if len(values) != size or fields[0] != str(len(tables[tag]) + 1):
                raise InputError(f"'{tag} {len(tables[tag]) + 1}' and {size} values are expected", line=place)
            tables[tag].append((place, values))
        elif tag == "e":
            break
        elif tag != "c":
            raise InputError("a line of a GLPK solution starts with c, s, i, j or e", line=place)
    if listing.denies_optimum:
        return Listing("GLPK", listing.status, sense=listing.sense)
    listing.x = [Entry.of(None, values[0], place) for place, values in tables["j"]]
    listing.notes.append(_BY_POSITION)
    if kind != "mip" and (listing.status == "optimal" or flags.endswith(" f")):
        listing.prices = [Entry.of(None, values[1], place) for place, values in tables["i"]]
        if len(listing.prices) == rows + 1 and listing.objective is not None:
            # The objective is among the rows, unmarked and without a price. It is first, last, or where a model has it.
            # Its activity does not settle which: another row may have the same, and GLPK leaves the constant out.
            misses = [
                (bool(price.value), abs(number(values[0], place) - listing.objective))
                for price, (place, values) in zip(listing.prices, tables["i"], strict=True)
            ]
            x, prices = (Vector.of(item.value for item in items) for items in (listing.x, listing.prices))
            reduced = Vector.of(number(values[1], place) for place, values in tables["j"])
            places = [misses.index(min(misses)), *(at for at in (0, rows) if not prices.at(at))]
            del listing.prices[min(places, key=lambda at: _misfit(problem, x, reduced, prices, at))]
    return listing


def _misfit(problem: Problem, x: Vector, reduced: Vector, prices: Vector, objective: int) -> Rational:
    """How far the reduced costs are from those that the prices give, if the objective is at that place among them."""
    m, n = problem.shape
    if len(x) != n:
        return 0
    conic = conic_of(problem).tangent(x)[0]
    y = Vector.join([prices[:objective], prices[objective + 1 :], Vector.zeros(m + 1 - len(prices))])
    return ((conic.c if problem.sense == "min" else -conic.c) - conic.a.T @ y - reduced).largest()


def read_mosek(text: str, binder: Binder) -> Listing:
    """The files .sol, .bas and .int."""
    x, prices = [], []
    table = ""
    for place, line in lines(text):
        words = line.split()
        if " ".join(words) in _TITLES:
            table = " ".join(words)
        elif table in _TITLES[:2] and words[0].isdigit():
            key = max((index for index, word in enumerate(words[:-3]) if word in _KEYS), default=0)
            if not key:
                raise InputError("an index, a name, a status, an activity and two limits are expected", line=place)
            name, values = " ".join(words[1:key]) or None, words[key + 1 :]
            if table == "VARIABLES":
                x.append(Entry.of(name, values[0], place))
            elif len(values) > 4:
                prices.append(Entry(name, number(values[3], place) - number(values[4], place), place))
    x, prices = _unnamed(x, "X", binder.variables, binder.source), _unnamed(prices, "C", binder.rows, binder.source)
    status, problem_status = (heading(text, rf"{kind}\s+STATUS") or "" for kind in ("SOLUTION", "PROBLEM"))
    listing = _mosek_listing(status, problem_status, x, prices, binder)
    if listing.x is not None:
        listing.read_objective(heading(text, r"PRIMAL\s+OBJECTIVE"))
    return listing


def read_mosek_json(document: dict[str, Any], binder: Binder) -> Listing:
    match document["Task/solutions"]:
        case {"integer": dict(found)} | {"basic": dict(found)} | {"interior": dict(found)}:
            vectors = [found.get(key, []) for key in ("xx", "y")]
            if all(isinstance(vector, list) for vector in vectors):
                x, prices = ([Entry.of(None, value) for value in vector] for vector in vectors)
                listing = _mosek_listing(str(found.get("solsta")), str(found.get("prosta")), x, prices, binder)
                listing.notes.append(_BY_POSITION)
                return listing
    raise InputError("Task/solutions holds no integer, basic or interior solution")


def _mosek_listing(status: str, problem_status: str, x: list[Entry], prices: list[Entry], binder: Binder) -> Listing:
    listing = Listing("MOSEK", status_of(status))
    if "illposed" in status.lower().replace("_", ""):
        raise listing.no_solution("its vectors are meant to show that the problem is ill-posed, and are no point")
    if listing.status is None and status_of(problem_status):
        listing.status = status_of(problem_status)  # as after an integer search. The vectors then mean nothing.
    elif listing.status == "infeasible":
        listing.farkas = binder.by_sense(prices) or None
    elif listing.status == NO_OPTIMUM:
        listing.ray = x or None
    else:
        is_primal_only = status.lower() in ("primal_feasible", "prim_feas")
        listing.x, listing.prices = x or None, None if is_primal_only else prices or None
    return listing


def _unnamed(entries: list[Entry], letter: str, names: Names, source: str) -> list[Entry]:
    """MOSEK makes up X1, X2, ... and C1, C2, ... when any part of a task has no name. Those go by position."""
    listed = [item.name or "" for item in entries]
    if not all(re.fullmatch(f"{letter}0*{place}", name) for place, name in enumerate(listed, 1)):
        return entries
    if names.given is None or not all(map(names.knows, listed)):
        return [item._replace(name=None) for item in entries]
    if listed != names.given[: len(listed)]:
        warn(f"{letter}1, {letter}2, ... are taken as the problem's names, and not as MOSEK's own numbering", source)
    return entries
