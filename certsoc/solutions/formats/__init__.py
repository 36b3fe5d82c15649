"""Other solvers' answers, recognised by their content. docs/solutions.md has the rules."""

import os
import re
from collections.abc import Callable
from typing import Any

from certsoc.errors import InputError
from certsoc.exact.work import spend
from certsoc.model.problem import Problem, require_problem
from certsoc.readers.allowance import opened
from certsoc.readers.recognition import LP_START
from certsoc.readers.text import decode, source_name
from certsoc.solutions.formats import conic, documents, lists, reports, table
from certsoc.solutions.formats.binding import Binder, Solution
from certsoc.solutions.formats.listing import Listing

__all__ = ["Solution", "parse_solution", "read_solution", "solution_of"]

_PASTED = re.compile(r"\x1b\[[0-9;]*m|^```\w*$", re.MULTILINE)  # a terminal's colours, and Markdown's fences
_PROBLEM_FILE = r"\A(?:\s*+[#*].*+)*+\s*+(?:VER[ \t]*$|NAME\b.*\n(?:.*\n){0,4}ROWS[ \t]*$)"
_LP_FILE = LP_START + r"(?s:.*)\n\s*+end\b"
# The first pattern that is found in a file decides. What has none of them is read as a table.
_READERS: dict[str, Callable[[str, Binder], Listing]] = {
    documents.XML: documents.read_cplex,
    lists.CBC: lists.read_cbc,
    documents.PYOMO_YAML: documents.refuse_yaml,
    conic.CBLIB: conic.read_cblib,
    lists.SCIP: lists.read_scip,
    lists.GUROBI: lists.read_gurobi,
    reports.HIGHS_RAW: reports.read_highs_raw,
    reports.HIGHS_PRETTY: reports.read_highs_pretty,
    reports.GLPK_RAW: reports.read_glpk_raw,
    reports.GLPK_REPORT: reports.read_glpk_report,
    reports.MOSEK: reports.read_mosek,
    conic.CSDP: conic.read_csdp,
    conic.SDPA: conic.read_sdpa,
    lists.SOPLEX: lists.read_soplex,
}


def read_solution(path: str | os.PathLike[str], problem: Problem) -> Solution:
    """Reads an answer to `problem` exactly. It may be packed with gzip, bzip2 or xz, and "-" is standard input."""
    require_problem(problem)
    with opened(path, problem) as data:
        return parse_solution(data, source_name(path), problem)


def parse_solution(data: bytes, source: str, problem: Problem) -> Solution:
    """The same from unpacked bytes, which messages call `source`."""
    binder = Binder(problem, source)
    try:
        if data.startswith(documents.NPY_MAGIC):
            return binder.bind(documents.read_values(documents.load_npy(data), "a NumPy array"))
        listing = _read_text(decode(data, source), binder)
        listing.x = binder.with_added_variables(listing.x, ray=False)
        listing.ray = binder.with_added_variables(listing.ray, ray=True)
        return binder.bind(listing)
    except InputError as error:
        raise InputError(error.cause, source, error.line) from None


def solution_of(value: Any, problem: Problem) -> Solution:
    """From a Solution, a path, a vector, a mapping from names to values, or a mapping such as {"x": ..., "y": ...}."""
    if isinstance(value, str | os.PathLike):
        return read_solution(value, problem)
    if isinstance(value, Solution):
        m, n = problem.shape
        sizes = ((value.x, n), (value.ray, n), (value.y, m), (value.farkas, m))
        if any(vector is not None and len(vector) != size for vector, size in sizes):
            raise InputError("the solution was read for a problem of another size")
        return value
    try:
        return Binder(problem, "the solution").bind(documents.read_values(value, "Python values"))
    except InputError as error:
        raise InputError(error.cause, "the solution") from None


def _read_text(text: str, binder: Binder) -> Listing:
    text = _PASTED.sub("", text).replace("\u00a0", " ")
    spend(5000 * len(text.split()))
    if not text.strip():
        raise InputError("is empty")
    if printed := re.fullmatch(r'\s*+\[([^][{}",]*+)\]\s*+', text):  # as NumPy prints a vector
        return documents.read_values(printed[1].split(), "a vector")
    if re.match(r'(?:\s*+//.*+)*+\s*+(?:\{\s*+["}]|\[\s*+[-"\d[{NItfn])', text):
        return documents.read_json(text, binder)
    for signature, reader in _READERS.items():
        if re.search(signature, text, re.MULTILINE):
            return reader(text, binder)
    if re.match(_PROBLEM_FILE, text, re.MULTILINE) or re.match(_LP_FILE, text):
        raise InputError("is a problem, not a solution; the problem comes first")
    return table.read(text, binder)
