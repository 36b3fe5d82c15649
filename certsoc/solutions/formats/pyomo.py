"""Pyomo's results, saved as JSON."""

import re
from typing import Any

from certsoc.errors import InputError
from certsoc.exact.numerals import quoted
from certsoc.readers.text import warn
from certsoc.solutions.formats.binding import Binder
from certsoc.solutions.formats.listing import Entry, Listing, claimed_value, entry, no_solution, status_of

YAML_SIGNATURE = r"^# = Solver Results +=$"

_NUMBERED = re.compile(r"x\d+")  # every variable and the objective, in a file without symbolic labels
_SENSES = {"minimize": "min", "maximize": "max"}


def refuse_yaml(text: str) -> Listing:
    raise InputError("holds Pyomo's results as YAML, which is not read; write them with format='json'")


def as_strict_json(text: str) -> str:
    """Pyomo writes Infinity or NaN for a bound, a gap or a time that it does not have."""
    if '"Termination condition"' not in text:
        return text
    return re.sub(r'(?<=":)\s*+(-?Infinity|NaN)(?=\s*+[,}])', r' "\1"', text)


def read_json(document: dict[str, Any], binder: Binder) -> Listing:
    condition = str(_section(document, "Solver", "Termination condition").get("Termination condition"))
    # Pyomo passes on the word "unbounded" from solvers that mean only a ray by it.
    status = status_of(condition, ray_only=True)
    listing = Listing("Pyomo", status, omits="zeros")
    listing.sense = _SENSES.get(str(_section(document, "Problem", "Sense").get("Sense")))
    if status not in (None, "optimal"):
        return listing
    solution = _section(document, "Solution", "Variable")
    if not solution:
        raise no_solution("Pyomo", "call model.solutions.store_to(results) before results.write, to keep the point")
    listing.x = _in_problem(binder.variables.respelled(_values(solution["Variable"]), _label), binder, listing.notes)
    if len(objectives := _values(solution.get("Objective"))) == 1:
        listing.objective = claimed_value(objectives[0].value)
    return listing


def _in_problem(x: list[Entry], binder: Binder, notes: list[str]) -> list[Entry]:
    """The results also list the variables that are fixed or unused, which the problem's file does not have."""
    kept = [item for item in x if binder.variables.knows(item.name or "")]
    if others := [item.name or "" for item in x if not binder.variables.knows(item.name or "")]:
        lacking = f"the problem has no variable {quoted(others[0])}"
        if not kept or any(map(_NUMBERED.fullmatch, others)):
            raise InputError(f"{lacking}; write it with symbolic_solver_labels=True, and call store_to on the results")
        notes.append(f"{lacking}; all such are taken as fixed or unused, and skipped")
    elif x and any(map(_NUMBERED.fullmatch, binder.rows.ignored)):
        notes.append("Pyomo numbered the problem's variables, and the results are taken to be numbered alike")
    for note in notes:
        warn(note, binder.source)
    return kept


def _section(document: dict[str, Any], title: str, key: str) -> dict[str, Any]:
    """The first item of a section that has the key."""
    items = document[title] if isinstance(document.get(title), list) else []
    return next((item for item in items if isinstance(item, dict) and key in item), {})


def _values(table: Any) -> list[Entry]:
    """An empty table is a sentence, such as "No nonzero values"."""
    items = table.items() if isinstance(table, dict) else ()
    return [entry(name, item.get("Value", 0) if isinstance(item, dict) else item) for name, item in items]


def _label(name: str) -> str:
    """With symbolic_solver_labels, Pyomo writes x[a,1] into a problem file as x(a_1)."""
    return re.sub(r"[^A-Za-z0-9()]", "_", name.translate(str.maketrans("[]{}", "()()")))
