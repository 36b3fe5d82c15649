"""The form of MOSEK's toolbox: blc <= a x + <bara, X> <= buc and blx <= x <= bux, with X positive semidefinite."""

from __future__ import annotations

import math

import numpy as np

from certsoc.errors import InputError
from certsoc.exact import Matrix, Vector
from certsoc.model.cones import Cones
from certsoc.model.problem import Problem
from certsoc.readers.coordinates import first_repeat
from certsoc.readers.mat.bounded import bounded_problem
from certsoc.readers.mat.workspace import Workspace, as_vector, counts, exact_vector, real
from certsoc.readers.triangles import Triangles, doubled

NAMES = ("a", "c", "cfix", "blc", "buc", "blx", "bux", "bardim", "barc", "bara")


def fits(space: Workspace) -> bool:
    return space.has("a") and space.has("blc", "buc")


def read(space: Workspace, sense: str) -> Problem:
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
    cones = Cones.of([("F", n), *blocks.runs])
    return bounded_problem(a, c, limits, (lower, upper), sense=sense, constant=space.constant("cfix"), cones=cones)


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
