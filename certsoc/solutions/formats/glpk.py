"""GLPK's printed report (glpsol -o) and its raw solution file (glpsol -w)."""

import re
from itertools import pairwise

from certsoc.errors import InputError
from certsoc.exact import Rational, Vector
from certsoc.model.problem import Problem, conic_of
from certsoc.solutions.formats.binding import Binder
from certsoc.solutions.formats.listing import NO_OPTIMUM, Entry, Listing, heading, lines, number, status_of
from certsoc.solutions.formats.names import Names

REPORT = r"^[ \t]*No\.[ \t]+(?:Row|Column)[ \t]+name\b|^Objective:.*\((?:MIN|MAX)imum\)"
RAW = r"^[ \t]*s[ \t]+(?:bas|ipt|mip)[ \t]+\d+[ \t]+\d+[ \t]+[a-z][ \t]"

_NAME_END, _MARGINAL_START = 19, 64  # columns of the report
_RAW_STATUSES = {"f f": "optimal", "o": "optimal", "f n": "unbounded", "i n": NO_OPTIMUM, "u n": NO_OPTIMUM}
# The interior-point method's "no feasible solution" is about the primal and the dual together.
_INTERIOR_HEADING = r"name[ \t]+Activity[ \t]+Lower bound[ \t]+Upper bound[ \t]+Marginal"
_UNDEFINED = "its status is UNDEFINED, as when its presolver finds no optimum; glpsol --nopresol says more"


def _sense(text: str) -> str | None:
    stated = re.search(r"\((MIN|MAX)imum\)", heading(text, r"(?:c[ \t]+)?Objective") or "")
    return stated[1].lower() if stated else None


def _as_written(entries: list[Entry], names: Names) -> list[Entry]:
    """The names of a MathProg model, as GLPK writes them into an MPS file or an LP file."""
    entries = names.respelled(entries, lambda name: name.replace(" ", "_"))
    return names.respelled(entries, lambda name: name.translate(str.maketrans(" -[]", "_~()")))


def read_report(text: str, binder: Binder) -> Listing:
    status = heading(text, "Status") or ""
    listing = Listing("GLPK", status_of(status), sense=_sense(text))
    if status.endswith("UNDEFINED"):
        raise listing.no_solution(_UNDEFINED)
    if listing.status == "infeasible" and re.search(_INTERIOR_HEADING, text):
        listing.status = NO_OPTIMUM
    if listing.denies_optimum:
        return listing
    if objective := re.search(r"(\S+)\s+\(M..imum\)", (heading(text, "Objective") or "")[-200:]):
        listing.read_objective(objective[1])
    x: list[Entry] = []
    prices: list[Entry] = []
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
    listing.note_six_digits("glpsol -w")
    return listing


def _raw_status(kind: str, flags: str, comment: str) -> str | None:
    """HiGHS's flags only describe its vectors, and its status is in the comment."""
    if flags[0] == "n":
        return NO_OPTIMUM if kind == "ipt" else "infeasible"
    return None if comment == "FEASIBLE" else _RAW_STATUSES.get(flags) or status_of(comment)


def read_raw(text: str, binder: Binder) -> Listing:
    problem, rows = binder.problem, binder.rows.size
    listing, kind, flags = Listing("GLPK", sense=_sense(text)), "", ""
    tables: dict[str, list[tuple[int, list[str]]]] = {"i": [], "j": []}
    for place, line in lines(text):
        tag, *fields = line.split()
        if tag == "s" and len(fields) > 4:
            kind, flags = fields[0], " ".join(fields[3:-1])
            listing.status = _raw_status(kind, flags, heading(text, r"c\s+Status") or "")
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
    listing.note_by_position()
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
