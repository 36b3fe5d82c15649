"""Solutions as structured data: XML, JSON, NumPy's .npy, and Python's lists, arrays and mappings."""

import io
import math
import re
from collections.abc import Mapping
from tokenize import TokenError
from typing import Any
from xml.parsers import expat

import numpy as np

from certsoc.errors import InputError
from certsoc.exact import Array
from certsoc.exact.numerals import quoted
from certsoc.limits import enforce
from certsoc.readers.text import load_json, warn
from certsoc.solutions.formats.binding import Binder
from certsoc.solutions.formats.listing import NO_OPTIMUM, Entry, Listing, number, status_of
from certsoc.solutions.formats.reports import read_mosek_json

NPY_MAGIC = b"\x93NUMPY"
XML = r"\A\s*<[?!A-Za-z]"
PYOMO_YAML = r"^# = Solver Results +=$"

_NUMBERED = re.compile(r"x\d+")  # every variable and the objective, in a file without symbolic labels
_SENSES = {"minimize": "min", "maximize": "max"}
# Gurobi's status 5, UNBOUNDED, reports a ray and says nothing of feasibility.
_STATUSES = {"2": "optimal", "3": "infeasible", "4": NO_OPTIMUM, "5": NO_OPTIMUM}


def read_cplex(text: str, binder: Binder) -> Listing:
    """Keeps the first solution of the file, which in a pool is the incumbent."""
    parser, size = expat.ParserCreate(), binder.variables.size
    header: dict[str, str] = {}
    x, prices, solutions, open_tags = [], [], 0, []

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal header, solutions
        open_tags.append(tag)
        if len(open_tags) > 4:
            enforce("nesting", len(open_tags), "the nesting depth")
        if tag == "CPLEXSolution":
            solutions += 1
        if solutions != 1:
            return
        if tag == "header":
            header = attributes
        elif tag == "variable":
            if "value" not in attributes:
                raise InputError("a variable has no value", line=parser.CurrentLineNumber)
            x.append(Entry.of(attributes.get("name"), attributes["value"], parser.CurrentLineNumber))
        elif tag == "constraint" and "dual" in attributes:
            prices.append(Entry.of(attributes.get("name"), attributes["dual"], parser.CurrentLineNumber))

    def refuse_doctype(*declaration: object) -> None:
        raise InputError("the XML has a DOCTYPE, and entities are never expanded", line=parser.CurrentLineNumber)

    parser.StartElementHandler, parser.EndElementHandler = start, lambda tag: open_tags.pop()
    parser.StartDoctypeDeclHandler = refuse_doctype
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise InputError(f"not valid XML: {expat.ErrorString(error.code)}", line=error.lineno) from None
    if not solutions:
        raise InputError("is XML, but holds no CPLEXSolution")
    level = header.get("writeLevel")
    listing = Listing("CPLEX", status_of(header.get("solutionStatusString", ""), ray_only=True))
    if not listing.denies_optimum:
        if level in ("2", "4") and len(x) < size and len(binder.problem.integers) != size:
            raise InputError(f"its writeLevel of {level} leaves out the continuous variables; write it with level 1")
        listing.read_objective(header.get("objectiveValue"))
        listing.x = x
        if listing.status == "optimal" or header.get("dualFeasible") != "0":
            listing.prices = prices or None
    if level in ("3", "4"):
        listing.omits = "zeros"
    if solutions > 1:
        listing.notes.append(f"only the first of the {solutions} solutions in the file is read")
    return listing


def read_json(text: str, binder: Binder) -> Listing:
    if '"Termination condition"' in text:  # Pyomo writes Infinity or NaN for a bound, a gap or a time that it lacks
        text = re.sub(r'(?<=":)\s*+(-?Infinity|NaN)(?=\s*+[,}])', r' "\1"', text)
    match document := load_json(text, binder.source):
        case {"format": "certsoc-certificate"}:
            raise InputError("is a certificate, not a solution; `certsoc check` takes it")
        case {"SolutionInfo": _}:
            return _read_gurobi(document, binder)
        case {"Task/solutions": _}:
            return read_mosek_json(document, binder)
        case {"Problem": list(), "Solver": list()}:
            return _read_pyomo(document, binder)
    return read_values(document, "JSON")


def _read_gurobi(document: dict[str, Any], binder: Binder) -> Listing:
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


def _read_pyomo(document: dict[str, Any], binder: Binder) -> Listing:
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


def read_values(value: Any, format: str) -> Listing:
    """A vector, or a record with vectors under the keys x, y, ray and farkas."""
    listing = Listing(format, omits="perhaps zeros")
    record = value if isinstance(value, Mapping) else {}
    vectors = [record.get(key) for key in ("x", "y", "ray", "farkas")]
    listing.status = status_of(str(record.get("status")))
    # Variables may well be called x and y, but then their values are numbers.
    if not listing.status and not any(isinstance(v, Mapping | list | tuple) or getattr(v, "ndim", 0) for v in vectors):
        listing.x = _entries(value)
        return listing
    listing.x, listing.prices, listing.ray, listing.farkas = (None if v is None else _entries(v) for v in vectors)
    listing.read_objective(value.get("objective"))
    listing.admitted_violation = number(value.get("admitted_violation", 0))
    return listing


def _entries(value: Any) -> list[Entry]:
    if hasattr(value, "items"):  # a mapping, or a pandas Series
        return [Entry.of(str(name), item) for name, item in value.items()]
    if hasattr(value, "__array__") or hasattr(value, "toarray"):
        array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
        if sum(size != 1 for size in array.shape) > 1:
            raise InputError(f"a solution must be a vector, but has shape {array.shape}")
        return [Entry.of(None, item) for item in (array.astype(int) if array.dtype == bool else array).ravel().tolist()]
    if not isinstance(value, list | tuple | range):
        found = type(value).__name__ + ("; pass its .certificate or its .x" if hasattr(value, "certificate") else "")
        raise InputError(f"a solution must be a vector or a mapping from names to values, not {found}")
    if len(value) == 1 and isinstance(value[0], list) and not any(isinstance(item, str) for item in value[0]):
        value = value[0]  # a matrix of one row
    return [_item(item) for item in value]


def _item(item: Any) -> Entry:
    if isinstance(item, Mapping):
        item = {str(key).lower(): value for key, value in item.items()}
    match item:
        case [str(name), value] | {"name": str(name), "value": value} | {"variable": str(name), "value": value}:
            return Entry.of(name, value)
        case [value]:
            return Entry.of(None, value)
        case [*_] | {}:
            raise InputError("an item must be a number, a pair [name, value], or an object with a name and a value")
    return Entry.of(None, item)


def load_npy(data: bytes) -> Array:
    """Unlike `numpy.load`, this allocates nothing on the header's word."""
    file = io.BytesIO(data)
    try:
        is_first_version = np.lib.format.read_magic(file) == (1, 0)
        read_header = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
        shape, _, dtype = read_header(file)
    except (ValueError, TypeError, SyntaxError, TokenError):
        raise InputError("the header of the .npy file is damaged") from None
    if dtype.kind not in "iuf":
        raise InputError(f"the .npy file must hold real numbers, not {dtype}; nothing is unpickled")
    if min(shape, default=0) < 0 or math.prod(shape) * dtype.itemsize != len(data) - file.tell():
        raise InputError(f"the size of the .npy file does not fit the shape {shape} in its header")
    if sum(size != 1 for size in shape) > 1:
        raise InputError(f"a solution must be a vector, but has shape {shape}")
    return np.frombuffer(data[file.tell() :], dtype)
