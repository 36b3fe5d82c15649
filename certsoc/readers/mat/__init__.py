"""Problems in MAT files, under the names that SeDuMi, MOSEK or MATLAB's linprog give their data."""

import math
from dataclasses import replace

import numpy as np

from certsoc.errors import InputError
from certsoc.exact import Matrix, Rational, Vector
from certsoc.limits import enforce, enforce_declared
from certsoc.model.cones import PLUS, Cones
from certsoc.model.problem import Problem, conic_of, restated
from certsoc.readers.coordinates import first_repeat
from certsoc.readers.linear_model import LinearModel
from certsoc.readers.mat.container import EMPTY, Entries, Value, is_empty
from certsoc.readers.mat.workspace import LOWER, UPPER, Workspace, as_vector, counts, exact_matrix, exact_vector
from certsoc.readers.text import warn
from certsoc.readers.triangles import Triangles, doubled

_NAMES = {"A", "At", "b", "c", "C", "K", "z0"}  # SeDuMi's
_NAMES |= {"a", "cfix", "blc", "buc", "blx", "bux", "bardim", "barc", "bara"}  # MOSEK's
_NAMES |= {"f", "f0", "Aineq", "bineq", "Aeq", "beq", "intcon"}  # linprog's
_TELLING = ("K", "At", "z0", "lo", "hi", "lbounds", "ubounds")  # names that users of linprog do not give their data
_CONES = {"f": "F", "l": "L+", "q": "Q", "r": "QR"}  # in the order of their variables, after which come those of K.s
_UNSUPPORTED = dict.fromkeys(("xcomplex", "ycomplex", "scomplex", "z"), "complex variables")
_UNSUPPORTED |= dict.fromkeys(("e", "ep", "ed"), "exponential cones") | {"p": "power cones"}
_Sides = tuple[list[Rational], list[Rational]]  # lower and upper


def parse_mat(data: bytes, source: str, sense: str | None, stored: int) -> Problem:
    """`stored` is the size of the file."""
    try:
        space = Workspace(data, _NAMES, stored)
        if space.has("a") and space.has("blc", "buc"):
            read = _read_mosek
        elif not space.has("K") and (space.has("Aeq", "Aineq") or (space.has("f") and not space.has("c", "C"))):
            read = _read_linprog
        else:
            read = _read_sedumi
        problem = read(space, sense or "min")
        space.account_for_the_rest()
    except InputError as error:
        raise InputError(error.cause, source) from None
    for note in space.notes:
        warn(note, source)
    return problem


def _read_sedumi(space: Workspace, sense: str) -> Problem:
    """Minimise c'x with Ax = b and x in K. Collections of LPs add bounds and a constant to it."""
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
    model, start = _bounded_model(a, c, (sides, sides), (lower, upper), sense, constant), 0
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
    fields = space.take("K")[1] if space.fills("K") else {}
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

    def sizes(name: str) -> list[int]:
        return [size for size in counts(fields.get(name, EMPTY), f"K.{name}").tolist() if size]

    runs = [(cone, size) for name, cone in _CONES.items() for size in sizes(name)]
    if ("QR", 1) in runs:
        raise InputError("K.r: a rotated cone cannot have dimension 1")
    enforce("dimension", scalars := sum(size for _, size in runs), "the dimension of K")
    blocks = Triangles(sizes("s"))
    enforce_declared(scalars + blocks.dimension, space.stored, "the dimension of K")
    return runs, blocks


def _is_zero(field: Value) -> bool:
    return is_empty(field) or (isinstance(field, Entries) and not len(field.values))


def _bounded_model(a: Matrix, c: Vector, limits: _Sides, bounds: _Sides, sense: str, constant: Rational) -> LinearModel:
    """Its Problem has the layout of an MPS file. The names are x1, r1, ..., as MATLAB counts."""
    m, n = a.shape
    model = LinearModel(sense, m, constant, {f"r{i + 1}": i for i in range(m)} | {"objective": m})
    model.columns, model.matrix = {f"x{j + 1}": j for j in range(n)}, Matrix.stack([a, Matrix.column(c).T])
    for row, (lower, upper) in enumerate(zip(*limits, strict=True)):
        if lower > upper:
            raise InputError(f"row {row + 1} has a lower limit above its upper one")
        model.limits[row] = lower, upper
    model.lower, model.upper = (dict(enumerate(side)) for side in bounds)
    return model


def _read_linprog(space: Workspace, sense: str) -> Problem:
    """MATLAB's linprog and intlinprog: minimise f'x + f0 with A x <= b, Aeq x = beq and lb <= x <= ub."""
    if not len(c := space.vector("f", "c")):
        raise InputError("has rows in the form of linprog, but no costs f")
    n = len(c)
    below, equal = _rows(space, n, "Aineq", "A"), _rows(space, n, "Aeq")
    if (below.shape[0] and not space.fills("bineq", "b")) or (equal.shape[0] and not space.fills("beq")):
        raise InputError("has rows in the form of linprog, but no right sides for them")
    upper, sides = space.limits(("bineq", "b"), below.shape[0], 0), space.limits(("beq",), equal.shape[0], 0)
    integers = counts(space.take("intcon")[1], "intcon") - 1
    if ((integers < 0) | (integers >= n)).any():
        raise InputError(f"intcon must hold numbers of variables, from 1 to {n}")
    if len(set(integers)) < len(integers):
        space.notes.append("intcon has a number twice; it is read as numbers of variables, and not as a mask")
    limits = [-math.inf] * len(upper) + sides, upper + sides
    bounds = space.limits(LOWER, n, -math.inf), space.limits(UPPER, n, math.inf)
    model = _bounded_model(Matrix.stack([below, equal]), c, limits, bounds, sense, space.constant("f0"))
    model.integers = set(integers.tolist())
    return model.problem()


def _rows(space: Workspace, n: int, *synonyms: str) -> Matrix:
    rows = space.matrix(*synonyms)
    if rows.shape[0] and rows.shape[1] != n:
        raise InputError(f"{' or '.join(synonyms)} has {rows.shape[1]} columns, but there are {n} costs")
    return rows if rows.shape[0] else Matrix.zeros(0, n)


def _read_mosek(space: Workspace, sense: str) -> Problem:
    """MOSEK's toolbox: blc <= a x + <bara, X> <= buc and blx <= x <= bux, with X positive semidefinite."""
    if space.has("f", "g"):
        raise InputError("MOSEK's affine conic constraints (f and g) are not read; save the problem as CBF")
    a, c = exact_matrix(space.variables.pop("a"), "a"), space.vector("c")
    m, n = a.shape  # which an empty matrix has too
    if len(c) not in (0, n):
        raise InputError(f"c has size {len(c)}, but a has {n} columns")
    if not (orders := counts(space.take("bardim")[1], "bardim")).all():
        raise InputError("bardim: a matrix cannot have order 0")
    blocks = Triangles(orders.tolist())
    space.enforce_named(m + n + blocks.dimension)
    a = Matrix.beside([a, _traces(space, "bara", m, blocks)])
    c = Vector.join([c if len(c) else Vector.zeros(n), as_vector(_traces(space, "barc", 1, blocks), "barc")])
    limits = space.limits(("blc",), m, -math.inf), space.limits(("buc",), m, math.inf)
    lower = space.limits(("blx",), n, -math.inf) + [-math.inf] * blocks.dimension
    upper = space.limits(("bux",), n, math.inf) + [math.inf] * blocks.dimension
    linear = _bounded_model(a, c, limits, (lower, upper), sense, space.constant("cfix")).problem()
    if not blocks.dimension:
        return linear
    variables = Cones.join([conic_of(linear).variables[:n], blocks.cones()])
    return restated(linear, replace(conic_of(linear), c=c if sense == "min" else -c, variables=variables))


def _traces(space: Workspace, name: str, rows: int, blocks: Triangles) -> Matrix:
    """Entry (subk, subl) of the matrix that multiplies block subj in row subi is val. All count from 1."""
    fields = space.take(name)[1] if space.fills(name) else {}
    if not isinstance(fields, dict) or fields.keys() - {"subi", "subj", "subk", "subl", "val"}:
        raise InputError(f"{name} must be a struct with fields among subi, subj, subk, subl and val")
    values = exact_vector(fields.get("val", EMPTY), f"{name}.val")
    row, block, i, j = (counts(fields.get(f"sub{letter}", EMPTY), f"{name}.sub{letter}") for letter in "ijkl")
    row = np.ones(len(values), np.int64) if name == "barc" else row
    if {len(row), len(block), len(i), len(j)} != {len(values)}:
        raise InputError(f"the fields of {name} differ in length")
    if fault := blocks.misplaced(block, i, j, base=1):
        raise InputError(f"{name}: {fault[1]}")
    if ((row < 1) | (row > rows)).any():
        raise InputError(f"{name}.subi must hold numbers of rows, from 1 to {rows}")
    places = blocks.places(block - 1, i - 1, j - 1)
    if repeat := first_repeat(row * blocks.dimension + places):
        raise InputError(f"{name}: entry {repeat[0] + 1} repeats entry {repeat[1] + 1}, or its mirror image")
    return Matrix.of((rows, blocks.dimension), row - 1, places, doubled(values, i != j))
