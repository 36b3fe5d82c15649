"""SeDuMi's form: minimise c'x with Ax = b and x in K. Collections of LPs add bounds and a constant to it."""

from __future__ import annotations

import math

import numpy as np

from certsoc.errors import InputError
from certsoc.exact import Array, Matrix, Vector
from certsoc.limits import enforce, enforce_declared
from certsoc.model.cones import PLUS, Cones
from certsoc.model.problem import Problem
from certsoc.readers.mat.bounded import bounded_model
from certsoc.readers.mat.container import Entries, Value
from certsoc.readers.mat.workspace import LOWER, UPPER, Workspace, as_vector, counts, exact_matrix, is_empty
from certsoc.readers.triangles import Triangles

SEDUMI_NAMES = ("A", "At", "b", "c", "C", "K", "z0")
_TELLING = ("K", "At", "z0", "lo", "hi", "lbounds", "ubounds")  # names that users of linprog do not give their data
_CONES = {"f": "F", "l": "L+", "q": "Q", "r": "QR"}  # in the order of their variables, after which come those of K.s
_UNSUPPORTED = dict.fromkeys(("xcomplex", "ycomplex", "scomplex", "z"), "complex variables")
_UNSUPPORTED |= dict.fromkeys(("e", "ep", "ed"), "exponential cones") | {"p": "power cones"}


def read_sedumi(space: Workspace, sense: str) -> Problem:
    if space.has("blk"):
        raise InputError("holds a problem in the form of SDPT3 (blk), which is not read; save it in SDPA's or SeDuMi's")
    if space.fills("A") and not space.fills(*_TELLING):
        space.notes.append(
            "there is no K, and the rows are read as SeDuMi's Ax = b, with x >= 0 where no lower bound is given; "
            "add K to say so, or call the costs f for linprog's Ax <= b"
        )
    runs, blocks = _cones(space)
    scalars = sum(size for _, size in runs)
    stated = scalars + sum(order * order for order in blocks.orders.tolist())
    b, costs = _unless_zero(space.vector("b")), space.matrix("c", "C")
    if costs.shape[0] == costs.shape[1] == blocks.orders.max(initial=0) and costs.shape[0] ** 2 == stated:
        c = costs.entries.scatter(costs.col * costs.shape[0] + costs.row, stated)  # the only block, as a matrix
    else:
        c = _unless_zero(as_vector(costs, "c"))
    a = _oriented(space, len(b), stated or len(c))
    b, c = b if len(b) else Vector.zeros(a.shape[0]), c if len(c) else Vector.zeros(a.shape[1])
    if len(c) != a.shape[1]:
        raise InputError(f"c has size {len(c)}, but there are {a.shape[1]} variables")
    if blocks.dimension:
        a, c = _folded(a, scalars, blocks), as_vector(_folded(Matrix.column(c).T, scalars, blocks), "c")
    cones, constant = Cones.of(runs + blocks.runs or [("L+", a.shape[1])]), space.constant("z0")
    if not space.fills(*LOWER, *UPPER):
        return Problem(a, -b, c, variable_cones=cones, sense=sense, constant=constant)
    if blocks.dimension:
        raise InputError("bounds beside semidefinite blocks (K.s) are not read; write them as rows")
    lower, upper = space.limits(LOWER, len(c), None), space.limits(UPPER, len(c), math.inf)
    for j, signed in enumerate((cones.kind == PLUS).tolist()):
        if lower[j] is None:
            lower[j] = 0 if signed else -math.inf
        elif stated and signed and lower[j] < 0:
            raise InputError(f"K.l makes variable {j + 1} nonnegative, but its lower bound is negative; use K.f for it")
    space.enforce_named(len(b))
    sides = list(b.rationals())
    model, start = bounded_model(a, c, (sides, sides), (lower, upper), sense, constant), 0
    for cone, size in runs:
        if cone in ("Q", "QR"):
            model.cones.append((str(len(model.cones) + 1), cone, list(range(start, start + size)), 0))
        start += size
    return model.problem()


def _unless_zero(vector: Vector) -> Vector:
    """The scalar 0 stands for zeros of any size, as an empty vector does."""
    return vector[:0] if len(vector) == 1 and not vector.at(0) else vector


def _oriented(space: Workspace, m: int, n: int) -> Matrix:
    """The name does not tell which way round the matrix is, unless the sizes allow both. A size of 0 is not known."""
    if not space.has("A", "At"):
        raise InputError("holds no problem that certsoc knows: there is no matrix A or At")
    given = {name: exact_matrix(space.variables.pop(name), name) for name in ("A", "At") if space.has(name)}
    a = given["A"] if "A" in given else given["At"].T
    if len(given) == 2 and not _same(a, given["At"].T):
        raise InputError("has both A and At, and one is not the transpose of the other")
    if not a.shape[0] * a.shape[1] and not m:
        return Matrix.zeros(0, n or max(a.shape))
    as_named, turned = (m in (0, rows) and n in (0, columns) for rows, columns in (a.shape, a.shape[::-1]))
    if not (as_named or turned):
        raise InputError(f"the matrix is {a.shape[0]} by {a.shape[1]}, but there are {n} variables and b has {m}")
    if as_named and turned and len(given) == 1 and not _same(a, a.T):
        name, lines = ("A", "rows") if "A" in given else ("At", "columns")
        space.notes.append(f"{name} fits either way round; by its name, its {lines} are taken as the constraints")
    return a if as_named else a.T


def _same(left: Matrix, right: Matrix) -> bool:
    return left.shape == right.shape and not len((left - right).row)


def _folded(a: Matrix, scalars: int, blocks: Triangles) -> Matrix:
    """A block has a column for each of its n^2 entries. Those of an entry and its mirror image add up."""
    starts = scalars + np.cumsum([0, *blocks.orders**2])
    col, inside = a.col.copy(), a.col >= scalars
    block = np.searchsorted(starts, col[inside], side="right") - 1
    col[inside] = scalars + blocks.places(block, *np.divmod(col[inside] - starts[block], blocks.orders[block]))
    return Matrix.of((a.shape[0], scalars + blocks.dimension), a.row, col, a.entries)


def _cones(space: Workspace) -> tuple[list[tuple[str, int]], Triangles]:
    fields = space.take("K")[1] or {}
    if not isinstance(fields, dict):
        raise InputError("K must be a struct with fields among f, l, q, r and s")
    used = [name for name, field in fields.items() if not _is_zero(field)]
    if name := next((name for name in used if name in _UNSUPPORTED), None):
        raise InputError(
            f"{_UNSUPPORTED[name]} (K.{name}) are not supported; "
            "certsoc handles real linear, second-order and semidefinite cones"
        )
    if unknown := sorted(set(used) - {*_CONES, "s"}):
        space.notes.append(f"these fields of K are not read: {', '.join(map(repr, unknown))}")
    runs = [(cone, size) for name, cone in _CONES.items() for size in _sizes(fields, name).tolist()]
    if ("QR", 1) in runs:
        raise InputError("K.r: a rotated cone cannot have dimension 1")
    enforce("dimension", scalars := sum(size for _, size in runs), "the dimension of K")
    blocks = Triangles(_sizes(fields, "s").tolist())
    enforce_declared(scalars + blocks.dimension, space.stored, "the dimension of K")
    return runs, blocks


def _is_zero(field: Value) -> bool:
    return is_empty(field) or (isinstance(field, Entries) and not len(field.values))


def _sizes(fields: dict[str, Value], name: str) -> Array:
    sizes = counts(fields.get(name), f"K.{name}")
    return sizes[sizes > 0]
