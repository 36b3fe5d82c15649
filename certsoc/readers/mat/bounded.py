"""The forms that have rows with limits and variables with bounds. Their Problem has the layout of an MPS file."""

from __future__ import annotations

import math

import numpy as np

from certsoc.errors import InputError
from certsoc.exact import Matrix, Rational, Vector
from certsoc.model.cones import Cones
from certsoc.model.problem import Problem, conic_of, layout_of
from certsoc.readers.coordinates import first_repeat
from certsoc.readers.linear_model import LinearModel
from certsoc.readers.mat.workspace import LOWER, UPPER, Workspace, as_vector, counts, exact_vector, real
from certsoc.readers.triangles import Triangles, doubled

LINPROG_NAMES = ("f", "f0", "c", "A", "b", "Aineq", "bineq", "Aeq", "beq", "intcon")
MOSEK_NAMES = ("a", "c", "cfix", "blc", "buc", "blx", "bux", "bardim", "barc", "bara")
_Sides = tuple[list[Rational], list[Rational]]  # lower and upper


def bounded_model(a: Matrix, c: Vector, limits: _Sides, bounds: _Sides, sense: str, constant: Rational) -> LinearModel:
    """The names are x1, r1, ..., as MATLAB counts."""
    m, n = a.shape
    model = LinearModel(sense, m, constant, {f"r{i + 1}": i for i in range(m)} | {"objective": m})
    model.columns, model.matrix = {f"x{j + 1}": j for j in range(n)}, Matrix.stack([a, Matrix.column(c).T])
    for row, (lower, upper) in enumerate(zip(*limits, strict=True)):
        if lower > upper:
            raise InputError(f"row {row + 1} has a lower limit above its upper one")
        model.limits[row] = lower, upper
    model.lower, model.upper = (dict(enumerate(side)) for side in bounds)
    return model


def read_linprog(space: Workspace, sense: str) -> Problem:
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
    model = bounded_model(Matrix.stack([below, equal]), c, limits, bounds, sense, space.constant("f0"))
    model.integers = set(integers.tolist())
    return model.problem()


def _rows(space: Workspace, n: int, *synonyms: str) -> Matrix:
    rows = space.matrix(*synonyms)
    if rows.shape[0] and rows.shape[1] != n:
        raise InputError(f"{' or '.join(synonyms)} has {rows.shape[1]} columns, but there are {n} costs")
    return rows if rows.shape[0] else Matrix.zeros(0, n)


def read_mosek(space: Workspace, sense: str) -> Problem:
    """MOSEK's toolbox: blc <= a x + <bara, X> <= buc and blx <= x <= bux, with X positive semidefinite."""
    if space.has("f", "g"):
        raise InputError("MOSEK's affine conic constraints (f and g) are not read; save the problem as CBF")
    m, n = real(space.variables["a"], "a").shape  # which an empty matrix has too
    a, c = space.matrix("a"), space.vector("c")
    if len(c) not in (0, n):
        raise InputError(f"c has size {len(c)}, but a has {n} columns")
    if not (orders := counts(space.take("bardim")[1], "bardim")).all():
        raise InputError("bardim: a matrix cannot have order 0")
    blocks = Triangles(orders.tolist())
    space.enforce_named(m + n + blocks.dimension)
    a = Matrix.beside([a if m * n else Matrix.zeros(m, n), _traces(space, "bara", m, blocks)])
    c = Vector.join([c if len(c) else Vector.zeros(n), as_vector(_traces(space, "barc", 1, blocks), "barc")])
    limits = space.limits(("blc",), m, -math.inf), space.limits(("buc",), m, math.inf)
    lower = space.limits(("blx",), n, -math.inf) + [-math.inf] * blocks.dimension
    upper = space.limits(("bux",), n, math.inf) + [math.inf] * blocks.dimension
    linear = bounded_model(a, c, limits, (lower, upper), sense, space.constant("cfix")).problem()
    if not blocks.dimension:
        return linear
    conic = conic_of(linear)
    problem = Problem(
        conic.a,
        conic.b,
        c,
        variable_cones=Cones.join([conic.variables[:n], blocks.cones()]),
        row_cones=conic.rows,
        sense=sense,
        constant=linear.constant,
        variable_names=linear.variable_names,
        row_names=linear.row_names,
    )
    problem._layout = layout_of(linear)
    return problem


def _traces(space: Workspace, name: str, rows: int, blocks: Triangles) -> Matrix:
    """Entry (subk, subl) of the matrix that multiplies block subj in row subi is val. All count from 1."""
    fields = space.take(name)[1] or {}
    if not isinstance(fields, dict) or fields.keys() - {"subi", "subj", "subk", "subl", "val"}:
        raise InputError(f"{name} must be a struct with fields among subi, subj, subk, subl and val")
    values = exact_vector(fields.get("val"), f"{name}.val")
    row, block, i, j = (counts(fields.get(f"sub{letter}"), f"{name}.sub{letter}") for letter in "ijkl")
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
