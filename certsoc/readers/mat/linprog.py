"""The form of MATLAB's linprog and intlinprog: minimise f'x + f0 with A x <= b, Aeq x = beq and lb <= x <= ub."""

from __future__ import annotations

import math

from certsoc.errors import InputError
from certsoc.exact import Matrix
from certsoc.model.problem import Problem
from certsoc.readers.mat.bounded import bounded_problem
from certsoc.readers.mat.workspace import LOWER, UPPER, Workspace, counts

NAMES = ("f", "f0", "c", "A", "b", "Aineq", "bineq", "Aeq", "beq", "intcon")


def fits(space: Workspace) -> bool:
    return not space.has("K") and (space.has("Aeq", "Aineq") or (space.has("f") and not space.has("c", "C")))


def read(space: Workspace, sense: str) -> Problem:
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
    a, constant = Matrix.stack([below, equal]), space.constant("f0")
    return bounded_problem(a, c, limits, bounds, sense=sense, constant=constant, integers=integers.tolist())


def _rows(space: Workspace, n: int, *synonyms: str) -> Matrix:
    rows = space.matrix(*synonyms)
    if rows.shape[0] and rows.shape[1] != n:
        raise InputError(f"{' or '.join(synonyms)} has {rows.shape[1]} columns, but there are {n} costs")
    return rows if rows.shape[0] else Matrix.zeros(0, n)
