"""The solution files of CBLIB, CSDP and SDPA, which go by position.

The vector of CSDP and SDPA is the x of an SDPA file, and their last matrix is its multiplier.
"""

import re
from typing import Any

import numpy as np

from certsoc.errors import InputError
from certsoc.exact.numerals import NumeralError, quoted
from certsoc.model.cones.triangle import order_of
from certsoc.model.problem import Problem
from certsoc.readers.coordinates import MisfitError, first_repeat, read_table
from certsoc.readers.text import line_at
from certsoc.readers.triangles import Triangles, doubled
from certsoc.solutions.formats.binding import Binder
from certsoc.solutions.formats.listing import NO_OPTIMUM, Entry, Listing, lines, number, status_of

CBLIB = r"\A(?:\s*+#.*+)*+\s*+(?:CLAIM|PRIMVAR|DUALVAR|PRIMPSDVAR|DUALPSDVAR)[ \t]*$"
CSDP = r"\A\s*+[-+.\deE \t]++\n\s*+[12](?:[ \t]+\d+){3}[ \t]+[-+]?\d\.\d+[eE][-+]\d+[ \t]*$"
SDPA = r"^[ \t]*phase\.value[ \t]*="

# SDPA's primal is the problem of the file. A dual that is unbounded shows it infeasible. Other phases claim nothing.
_PHASES = {"pdOPT": "optimal", "pINF_dFEAS": "infeasible", "dUNBD": "infeasible", "pUNBD": "unbounded"}
_PHASES |= {"pFEAS_dINF": NO_OPTIMUM, "pdINF": NO_OPTIMUM}


def read_cblib(text: str, binder: Binder) -> Listing:
    """CLAIM, PRIMVAR and DUALVAR, with one item on each line."""
    blocks: dict[str, list[tuple[int, str]]] = {}
    block: list[tuple[int, str]] = []
    for place, line in lines(text):
        if line in ("PRIMPSDVAR", "DUALPSDVAR"):
            raise InputError(f"{line} is not read; list all values of a matrix under PRIMVAR or DUALVAR", line=place)
        if line in blocks:
            raise InputError(f"{line} occurs twice", line=place)
        if line in ("CLAIM", "PRIMVAR", "DUALVAR"):
            block = blocks[line] = []
        elif not line.startswith("#"):
            block.append((place, line))
    x, y = ([Entry.of(None, line, place) for place, line in blocks.get(name, [])] for name in ("PRIMVAR", "DUALVAR"))
    status = status_of(" ".join(line for _, line in blocks.get("CLAIM", [])))
    farkas = binder.by_sense(y)
    return Listing("CBLIB", status, None, x or None, y or None, x or None, farkas or None, unmarked_rays=True)


def read_csdp(text: str, binder: Binder) -> Listing:
    """A line with x, and then the entries of the slack (matrix 1) and the multiplier (matrix 2). There is no status."""
    (first, vector), *body = lines(text)
    try:
        (matrix, block, i, j), values = read_table([line for _, line in body], 4)
    except MisfitError as error:
        raise InputError("a matrix, a block, two indices and a value are expected", line=body[error.index][0]) from None
    except NumeralError as error:
        raise InputError(error.cause, line=body[error.index][0]) from None
    # Both matrices are positive definite, so each block lists its last diagonal entry.
    sizes = np.zeros(min(int(block.max()), len(body)) + 1, np.int64)
    np.maximum.at(sizes, np.minimum(block, len(sizes) - 1), np.maximum(i, j))
    blocks = _blocks(sizes[1:].tolist(), binder.problem)
    fault = blocks.misplaced(block, i, j, base=1)
    if len(wrong := np.flatnonzero((matrix != 1) & (matrix != 2))):
        fault = int(wrong[0]), "the matrices are numbered 1 and 2"
    if fault:
        raise InputError(fault[1], line=body[fault[0]][0])
    places, kept = blocks.places(block - 1, i - 1, j - 1), matrix == 2
    if repeat := first_repeat(2 * places + matrix):
        raise InputError(f"this entry is also on line {body[repeat[1]][0]}", line=body[repeat[0]][0])
    if len(np.unique(places[kept & (i == j)])) < abs(blocks.orders).sum():
        raise InputError("the diagonal of matrix 2 is not complete; is the file cut short?")
    x = [Entry.of(None, word, first) for word in vector.split()]
    multiplier = doubled(values, i != j)[kept].scatter(places[kept], blocks.dimension)
    y = [Entry(None, value) for value in multiplier.rationals()]
    return Listing("CSDP", None, None, x, binder.by_sense(y), x, y, unmarked_rays=True, sense="min")


def read_sdpa(text: str, binder: Binder) -> Listing:
    """Also from SDPA-GMP and its kin, which print the same with more digits."""
    phase = _field(text, r"phase\.value") or ""
    listing = Listing("SDPA", _PHASES.get(phase), sense="min")
    if listing.denies_optimum:
        return listing  # its last iterate is long, but meets the equations of a point and not those of a ray
    vector, matrices = _braces(text, "xVec"), _braces(text, "yMat")
    listing.x = None if vector is None else [Entry.of(None, value) for value in vector]
    y = None if matrices is None else _multipliers(matrices, binder.problem)
    if listing.x is None:
        raise listing.no_solution("xVec is not printed; set xPrint in param.sdpa to %+.16e")
    listing.read_objective(_field(text, "objValPrimal"))
    if y and phase not in ("noINFO", "pFEAS"):  # in which SDPA does not call yMat feasible
        listing.prices = binder.by_sense(y)
    if re.search(r"xVec\s*=\s*\{\s*[-+]?\d\.\d{3}e", text):
        listing.notes.append("SDPA rounds to 4 digits, which alone can cause violations; param.sdpa sets more")
    return listing


def _field(text: str, name: str) -> str | None:
    found = re.search(rf"^[ \t]*{name}[ \t]*=[ \t]*(\S+)", text, re.MULTILINE)
    return found[1] if found else None


def _braces(text: str, name: str) -> list[Any] | None:
    """The nested lists of numbers after `name =`."""
    if not (found := re.search(rf"^[ \t]*{name}[ \t]*=\s*\{{", text, re.MULTILINE)):
        return None
    stack: list[list[Any]] = [[]]
    for word in re.compile(r"[{}]|[^{},\s]+").finditer(text, found.end()):
        if word[0] == "{":
            stack.append([])
        elif word[0] != "}":
            try:
                stack[-1].append(number(word[0]))
            except InputError as error:
                raise InputError(f"{name}: {error.cause}", line=line_at(text, word.start())) from None
        elif len(stack) == 1:
            return stack[0]
        else:
            closed = stack.pop()
            stack[-1].append(closed)
    raise InputError(f"the file ends inside {name}")


def _multipliers(matrices: list[Any], problem: Problem) -> list[Entry]:
    """A block is a list of its rows, or of its diagonal."""
    if not all(isinstance(block, list) for block in matrices):
        raise InputError("yMat must list its blocks in braces")
    y = []
    for block, order in zip(matrices, _blocks(list(map(len, matrices)), problem).orders.tolist(), strict=True):
        if order < 0 or order == 1:
            y += [Entry.of(None, value[0] if isinstance(value, list) and len(value) == 1 else value) for value in block]
        elif all(isinstance(row, list) and len(row) == order for row in block):
            pairs = ((row[j], block[j][i] if j < i else 0) for i, row in enumerate(block) for j in range(i + 1))
            y += [Entry(None, number(below) + number(above)) for below, above in pairs]
        else:
            raise InputError(f"yMat: a block of order {order} is not square")
    return y


def _blocks(sizes: list[int], problem: Problem) -> Triangles:
    """The problem's rows tell which blocks are diagonal. Neighbouring diagonal blocks are one run of them."""
    runs, orders = problem.row_cones[::-1], []
    for size in sizes:
        cone, room = runs.pop() if runs else ("", 0)
        if cone == "L+" and size < room:
            runs.append((cone, room - size))
        elif (cone, size) not in (("L+", room), ("PSD", order_of(room))):
            break
        orders.append(size if cone == "PSD" else -size)
    if runs or len(orders) < len(sizes):
        listed = quoted(" ".join(map(str, sizes[:20])))
        raise InputError(f"its blocks, of sizes {listed}, are not the problem's; give the SDPA file that was solved")
    return Triangles(orders)
