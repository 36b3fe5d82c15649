"""MOSEK's solution files: .sol, .bas and .int, and the JSON .jsol."""

import re
from typing import Any

from certsoc.errors import InputError
from certsoc.readers.text import warn
from certsoc.solutions.formats.binding import Binder
from certsoc.solutions.formats.listing import NO_OPTIMUM, Entry, Listing, heading, lines, number, status_of
from certsoc.solutions.formats.names import Names

REPORT = r"^[ \t]*(?:PROBLEM|SOLUTION)[ \t]+STATUS[ \t]*:"

_TITLES = ("CONSTRAINTS", "VARIABLES", "AFFINE CONIC CONSTRAINTS", "SYMMETRIC MATRIX VARIABLES")
_KEYS = {"UN", "BS", "SB", "LL", "UL", "EQ", "**", "??"}  # where a row or a variable stands


def read_report(text: str, binder: Binder) -> Listing:
    x: list[Entry] = []
    prices: list[Entry] = []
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
    listing = _listing(status, problem_status, x, prices, binder)
    if listing.x is not None:
        listing.read_objective(heading(text, r"PRIMAL\s+OBJECTIVE"))
    return listing


def read_json(document: dict[str, Any], binder: Binder) -> Listing:
    match document["Task/solutions"]:
        case {"integer": dict(found)} | {"basic": dict(found)} | {"interior": dict(found)}:
            vectors = [found.get(key, []) for key in ("xx", "y")]
            if all(isinstance(vector, list) for vector in vectors):
                x, prices = ([Entry.of(None, value) for value in vector] for vector in vectors)
                listing = _listing(str(found.get("solsta")), str(found.get("prosta")), x, prices, binder)
                listing.note_by_position()
                return listing
    raise InputError("Task/solutions holds no integer, basic or interior solution")


def _listing(status: str, problem_status: str, x: list[Entry], prices: list[Entry], binder: Binder) -> Listing:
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
