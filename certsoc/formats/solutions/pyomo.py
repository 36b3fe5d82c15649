"""Pyomo's results, saved as JSON."""

import re
from typing import Any

from certsoc.errors import InputError
from certsoc.formats.solutions.listing import Entry, Listing, claimed_value, entry, no_solution, status_of
from certsoc.formats.solutions.names import Names

YAML_SIGNATURE = r"^# = Solver Results +=$"

_SENSES = {"minimize": "min", "maximize": "max"}


def refuse_yaml(text: str) -> Listing:
    raise InputError("holds Pyomo's results as YAML, which is not read; write them with format='json'")


def read_json(document: dict[str, Any], variables: Names) -> Listing:
    condition = str(_section(document, "Solver", "Termination condition").get("Termination condition"))
    # Pyomo passes on the word "unbounded" from solvers that mean only a ray by it.
    status = status_of(re.sub("(?<=[a-z])(?=[A-Z])", " ", condition), ray_only=True)
    listing = Listing("Pyomo", status, omits="zeros")
    listing.sense = _SENSES.get(str(_section(document, "Problem", "Sense").get("Sense")))
    if status not in (None, "optimal"):
        return listing
    solution = _section(document, "Solution", "Variable")
    if not solution:
        raise no_solution("Pyomo", "call model.solutions.store_to(results) before results.write, to keep the point")
    listing.x = [item._replace(name=_label(item.name or "", variables)) for item in _values(solution["Variable"])]
    if len(objectives := _values(solution.get("Objective"))) == 1:
        listing.objective = claimed_value(objectives[0].value)
    return listing


def _section(document: dict[str, Any], title: str, key: str) -> dict[str, Any]:
    """The first item of a section that has the key."""
    items = document[title] if isinstance(document.get(title), list) else []
    return next((item for item in items if isinstance(item, dict) and key in item), {})


def _values(table: Any) -> list[Entry]:
    """An empty table is a sentence, such as "No nonzero values"."""
    items = table.items() if isinstance(table, dict) else ()
    return [entry(name, item.get("Value", 0) if isinstance(item, dict) else item) for name, item in items]


def _label(name: str, variables: Names) -> str:
    """With symbolic_solver_labels, Pyomo writes x[a,1] into a problem file as x(a_1)."""
    label = re.sub(r"[^\w()]", "_", name.translate(str.maketrans("[]{}", "()()")))
    return label if variables.knows(label) and not variables.knows(name) else name
