"""Semidefinite blocks in plain Fractions, and programs with a planted answer in disguise."""

from fractions import Fraction

import numpy as np
from oracle import DUALS, cones_of, data, forms, lies_in

from certsoc import Problem

MATRIX_DUALS = DUALS | {"PSD": "PSD*", "PSD*": "PSD"}


def triangle(matrix, off_diagonal=1):
    return [matrix[i][j] * (1 if i == j else off_diagonal) for i in range(len(matrix)) for j in range(i + 1)]


def square(name, values):
    entries, rows = iter(values), []
    while sum(map(len, rows)) < len(values):
        rows.append([Fraction(next(entries)) for _ in range(len(rows) + 1)])
    n, half = len(rows), 2 if name == "PSD*" else 1
    return [[rows[max(i, j)][min(i, j)] / (1 if i == j else half) for j in range(n)] for i in range(n)]


def is_semidefinite(rows):
    """By elimination, in which a zero pivot needs a zero row."""
    rows = [list(row) for row in rows]
    for k, pivot in enumerate(rows):
        if pivot[k] < 0 or (pivot[k] == 0 and any(pivot[k:])):
            return False
        for row in rows[k + 1 :]:
            if factor := row[k] and row[k] / pivot[k]:
                row[:] = [p - factor * q for p, q in zip(row, pivot, strict=True)]
    return True


def in_cones(cones, values):
    for name, size in cones:
        part, values = values[:size], values[size:]
        if not (is_semidefinite(square(name, part)) if "PSD" in name else lies_in([(name, size)], part)):
            return False
    return True


def is_point(problem, x):
    return in_cones(cones_of(problem), forms(problem, x))


def bound_of(problem, y):
    """-b'y, or None unless y is feasible for the dual."""
    entries, b, costs = data(problem)
    for i, j, value in entries:
        costs[j] -= value * y[i]
    duals = [(MATRIX_DUALS.get(name, name), size) for name, size in cones_of(problem)]
    return -sum(p * q for p, q in zip(b, y, strict=True)) if in_cones(duals, [*costs, *y]) else None


def unit(order, *places):
    """The symmetric matrix with ones at these places."""
    matrix = np.zeros((order, order), dtype=int).astype(object)
    for i, j in places:
        matrix[i, j] = matrix[j, i] = 1
    return matrix


def unimodular(order, seed):
    rng = np.random.default_rng(seed)
    lower, upper = (np.tril(rng.integers(-1, 2, (order, order)), -1) + np.eye(order, dtype=int) for _ in range(2))
    return (lower @ upper.T).astype(object)


def inequality(constant, matrices, c=None, seed=None):
    """Minimise c'x with constant + sum of x_i matrices[i] semidefinite. A seed hides it by a congruence."""
    t = np.eye(len(constant), dtype=int).astype(object) if seed is None else unimodular(len(constant), seed)
    b, *columns = (triangle(t.T @ np.array(matrix, dtype=object) @ t) for matrix in (constant, *matrices))
    return Problem(list(zip(*columns, strict=True)), b, c, row_cones=[("PSD", len(b))])


def standard(cost, matrices, sides, seed=None):
    """Minimise <cost, X> over the semidefinite X with <matrices[i], X> = sides[i]."""
    t = np.eye(len(cost), dtype=int).astype(object) if seed is None else unimodular(len(cost), seed)
    c, *rows = (triangle(t.T @ np.array(matrix, dtype=object) @ t, 2) for matrix in (cost, *matrices))
    return Problem(rows, [-side for side in sides], c, variable_cones=[("PSD", len(c))])
