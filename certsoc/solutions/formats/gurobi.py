"""Gurobi's .sol files and its JSON solutions."""

import re
from typing import Any

from certsoc.errors import InputError
from certsoc.solutions.formats.listing import (
    NO_OPTIMUM,
    Entry,
    Listing,
    claimed_value,
    entry,
    lines,
    named_entry,
    negated,
)
from certsoc.solutions.formats.names import Names

SIGNATURE = r"^[ \t]*#[ \t]*(?:Objective[ \t]+value[ \t]*=|Solution[ \t]+for[ \t]+model)"

# Status 5, UNBOUNDED, reports a ray and says nothing of feasibility.
_STATUSES = {"2": "optimal", "3": "infeasible", "4": NO_OPTIMUM, "5": NO_OPTIMUM}


def read(text: str, variables: Names) -> Listing:
    listing = Listing("Gurobi")
    listing.x = []
    for place, line in lines(text):
        if objective := re.match(r"#\s*Objective\s+value\s*=(.*)", line):
            listing.objective = claimed_value(objective[1], place)
        elif not variables.is_comment(line):
            listing.x.append(named_entry(line, place))
    return listing


def read_json(document: dict[str, Any], rows: int) -> Listing:
    info = document["SolutionInfo"]
    if not isinstance(info, dict):
        raise InputError("SolutionInfo must be an object")
    listing = Listing("Gurobi JSON", _STATUSES.get(str(info.get("Status"))), omits="zeros")
    if listing.status in (None, "optimal"):
        listing.x, listing.prices = _attribute(document, "Vars", "X"), _attribute(document, "Constrs", "Pi")
        if listing.x is None and listing.status == "optimal" and "Vars" in document:
            listing.x = []
        if listing.x is not None:
            listing.objective = claimed_value(info.get("ObjVal"))
    else:
        listing.ray = _attribute(document, "Vars", "UnbdRay")
        if farkas := _attribute(document, "Constrs", "FarkasDual"):  # positive on <= rows, where ours is negative
            listing.farkas = negated(farkas)
    tags = {"VTag", "CTag", "QCTag"}
    if any(tags & item.keys() for table in ("Vars", "Constrs", "QConstrs") for item in _items(document, table)):
        listing.omits = "perhaps zeros"  # with any tag in the model, all that has none is left out
        if listing.prices and len(listing.prices) < rows:
            listing.prices = None
    return listing


def _items(document: dict[str, Any], table: str) -> list[dict[str, Any]]:
    items = document.get(table, [])
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise InputError(f"{table} must be a list of objects")
    return items


def _attribute(document: dict[str, Any], table: str, attribute: str) -> list[Entry] | None:
    return [entry(_name(item, table), item[attribute]) for item in _items(document, table) if attribute in item] or None


def _name(item: dict[str, Any], table: str) -> str:
    match item:
        case {"VarName": str(name)} | {"ConstrName": str(name)} | {"VTag": [str(name), *_]} | {"CTag": [str(name), *_]}:
            return name
    raise InputError(f"an item of {table} has neither a name nor a tag")
