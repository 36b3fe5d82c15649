"""Solutions as documents: CPLEX's in XML, and Gurobi's and Pyomo's in JSON."""

import re
from typing import Any
from xml.parsers import expat

from certsoc.errors import InputError
from certsoc.exact.numerals import quoted
from certsoc.limits import enforce
from certsoc.readers.text import warn
from certsoc.solutions.formats.binding import Binder
from certsoc.solutions.formats.listing import NO_OPTIMUM, Entry, Listing, status_of

XML = r"\A\s*<[?!A-Za-z]"
PYOMO_YAML = r"^# = Solver Results +=$"

_NUMBERED = re.compile(r"x\d+")  # every variable and the objective, in a file without symbolic labels
_SENSES = {"minimize": "min", "maximize": "max"}
# Gurobi's status 5, UNBOUNDED, reports a ray and says nothing of feasibility.
_STATUSES = {"2": "optimal", "3": "infeasible", "4": NO_OPTIMUM, "5": NO_OPTIMUM}


class _CplexParser:
    """Keeps the first solution of the file, which in a pool is the incumbent."""

    def __init__(self) -> None:
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler, self.parser.EndElementHandler = self.start, self.end
        self.parser.StartDoctypeDeclHandler = self.refuse_doctype
        self.depth = self.solutions = 0
        self.header: dict[str, str] = {}
        self.x: list[Entry] = []
        self.prices: list[Entry] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        if self.depth > 4:
            enforce("nesting", self.depth, "the nesting depth")
        self.solutions += tag == "CPLEXSolution"
        if self.solutions != 1:
            return
        line = self.parser.CurrentLineNumber
        if tag == "header":
            self.header = attributes
        elif tag == "variable":
            if "value" not in attributes:
                raise InputError("a variable has no value", line=line)
            self.x.append(Entry.of(attributes.get("name"), attributes["value"], line))
        elif tag == "constraint" and "dual" in attributes:
            self.prices.append(Entry.of(attributes.get("name"), attributes["dual"], line))

    def end(self, tag: str) -> None:
        self.depth -= 1

    def refuse_doctype(self, *declaration: object) -> None:
        raise InputError("the XML has a DOCTYPE, and entities are never expanded", line=self.parser.CurrentLineNumber)


def read_cplex(text: str, binder: Binder) -> Listing:
    found, size = _CplexParser(), binder.variables.size
    try:
        found.parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise InputError(f"not valid XML: {expat.ErrorString(error.code)}", line=error.lineno) from None
    if not found.solutions:
        raise InputError("is XML, but holds no CPLEXSolution")
    header, level = found.header, found.header.get("writeLevel")
    listing = Listing("CPLEX", status_of(header.get("solutionStatusString", ""), ray_only=True))
    if not listing.denies_optimum:
        if level in ("2", "4") and len(found.x) < size and len(binder.problem.integers) != size:
            raise InputError(f"its writeLevel of {level} leaves out the continuous variables; write it with level 1")
        listing.read_objective(header.get("objectiveValue"))
        listing.x = found.x
        if listing.status == "optimal" or header.get("dualFeasible") != "0":
            listing.prices = found.prices or None
    if level in ("3", "4"):
        listing.omits = "zeros"
    if found.solutions > 1:
        listing.notes.append(f"only the first of the {found.solutions} solutions in the file is read")
    return listing


def read_gurobi(document: dict[str, Any], binder: Binder) -> Listing:
    info = document["SolutionInfo"]
    if not isinstance(info, dict):
        raise InputError("SolutionInfo must be an object")
    listing = Listing("Gurobi JSON", _STATUSES.get(str(info.get("Status"))), omits="zeros")
    if not listing.denies_optimum:
        listing.x, listing.prices = _attribute(document, "Vars", "X"), _attribute(document, "Constrs", "Pi")
        if listing.x is None and listing.status == "optimal" and "Vars" in document:
            listing.x = []
        if listing.x is not None:
            listing.read_objective(info.get("ObjVal"))
    else:
        listing.ray = _attribute(document, "Vars", "UnbdRay")
        if farkas := _attribute(document, "Constrs", "FarkasDual"):  # positive on <= rows, where ours is negative
            listing.farkas = [item.negated() for item in farkas]
    tags = {"VTag", "CTag", "QCTag"}
    if any(tags & item.keys() for table in ("Vars", "Constrs", "QConstrs") for item in _items(document, table)):
        listing.omits = "perhaps zeros"  # with any tag in the model, all that has none is left out
        if listing.prices and len(listing.prices) < binder.rows.size:
            listing.prices = None
    return listing


def _items(document: dict[str, Any], table: str) -> list[dict[str, Any]]:
    items = document.get(table, [])
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise InputError(f"{table} must be a list of objects")
    return items


def _attribute(document: dict[str, Any], table: str, attribute: str) -> list[Entry] | None:
    items = [item for item in _items(document, table) if attribute in item]
    return [Entry.of(_name(item, table), item[attribute]) for item in items] or None


def _name(item: dict[str, Any], table: str) -> str:
    match item:
        case {"VarName": str(name)} | {"ConstrName": str(name)} | {"VTag": [str(name), *_]} | {"CTag": [str(name), *_]}:
            return name
    raise InputError(f"an item of {table} has neither a name nor a tag")


def refuse_yaml(text: str, binder: Binder) -> Listing:
    raise InputError("holds Pyomo's results as YAML, which is not read; write them with format='json'")


def as_strict_json(text: str) -> str:
    """Pyomo writes Infinity or NaN for a bound, a gap or a time that it does not have."""
    if '"Termination condition"' not in text:
        return text
    return re.sub(r'(?<=":)\s*+(-?Infinity|NaN)(?=\s*+[,}])', r' "\1"', text)


def read_pyomo(document: dict[str, Any], binder: Binder) -> Listing:
    condition = str(_section(document, "Solver", "Termination condition").get("Termination condition"))
    # Pyomo passes on the word "unbounded" from solvers that mean only a ray by it.
    listing = Listing("Pyomo", status_of(condition, ray_only=True), omits="zeros")
    listing.sense = _SENSES.get(str(_section(document, "Problem", "Sense").get("Sense")))
    if listing.denies_optimum:
        return listing
    solution = _section(document, "Solution", "Variable")
    if not solution:
        raise listing.no_solution("call model.solutions.store_to(results) before results.write, to keep the point")
    listing.x = _in_problem(binder.variables.respelled(_values(solution["Variable"]), _label), binder, listing.notes)
    if len(objectives := _values(solution.get("Objective"))) == 1:
        listing.read_objective(objectives[0].value)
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
    return [Entry.of(name, item.get("Value", 0) if isinstance(item, dict) else item) for name, item in items]


def _label(name: str) -> str:
    """With symbolic_solver_labels, Pyomo writes x[a,1] into a problem file as x(a_1)."""
    return re.sub(r"[^A-Za-z0-9()]", "_", name.translate(str.maketrans("[]{}", "()()")))
