"""Random pieces of a semidefinite block. A point is in the coordinates of "PSD", and a form in those of "PSD*"."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from random import Random
from typing import TypeAlias

import numpy as np
from gmpy2 import mpq

from certsoc.exact import Array, Rational
from certsoc.model.cones.triangle import dimension_of, packed

Sparse: TypeAlias = Sequence[Mapping[int, Rational]]  # a square matrix, by row and then by column

RIGHT_TRIANGLES = ((mpq(3, 5), mpq(4, 5)), (mpq(4, 5), mpq(-3, 5)), (mpq(-3, 5), mpq(4, 5)), (mpq(0), mpq(1)))


def identity(order: int) -> list[int]:
    return list(packed(np.eye(order, dtype=int)).tolist())


def inside(rng: Random, order: int) -> list[int]:
    """Diagonally dominant, and so well inside both as a point and as a form."""
    below = np.tril(_whole_numbers(rng, order, order, 3), -1)
    matrix = below + below.T
    return _point(matrix + np.diag(abs(matrix).sum(axis=1) + [rng.randint(1, 3) for _ in range(order)]))


def complementary(rng: Random, order: int) -> tuple[list[int], list[int]]:
    """A point and a form whose ranges are those of [I; B] and [-B'; I], which are orthogonal complements."""
    rank = rng.randint(1, order - 1)
    b, shuffled = _whole_numbers(rng, order - rank, rank, 1), rng.sample(range(order), order)
    bases = np.vstack([np.eye(rank, dtype=int), b]), np.vstack([-b.T, np.eye(order - rank, dtype=int)])
    x, s = (v[shuffled] * [rng.randint(1, 5) for _ in v.T] @ v[shuffled].T for v in bases)
    return _point(x), _form(s)


def with_inverse(rng: Random, eigenvalues: Sequence[Rational]) -> tuple[list[Rational], list[Rational]]:
    """A point with these eigenvalues, and its inverse as a form."""
    order, spectrum = len(eigenvalues), np.array(eigenvalues, dtype=object)
    first, second = (_dense(rotation(rng, order)) for _ in range(2))
    axes = first @ second
    return _point(axes * spectrum @ axes.T), _form(axes / spectrum @ axes.T)


def rotation(rng: Random, order: int) -> Sparse:
    """Orthogonal and in finite decimals: the axes are paired off, and each pair is turned."""
    rows, axes = [{axis: mpq(1)} for axis in range(order)], rng.sample(range(order), order)
    for i, j in zip(axes[::2], axes[1::2], strict=False):
        cos, sin = rng.choice(RIGHT_TRIANGLES)
        rows[i], rows[j] = {i: cos, j: -sin}, {i: sin, j: cos}
    return rows


def transposed(rotation: Sparse) -> Sparse:
    """A rotation has an entry (j, i) wherever it has (i, j)."""
    return [{j: rotation[j][i] for j in row} for i, row in enumerate(rotation)]


def congruence(g: Sparse, start: int) -> Sparse:
    """The coordinates of GZG' as forms in those of Z, for a block whose first column is `start`."""
    forms: list[dict[int, Rational]] = []
    for i, row in enumerate(g):
        for other in g[: i + 1]:
            forms.append(defaultdict(int))
            for p, left in row.items():
                for q, right in other.items():
                    forms[-1][start + dimension_of(max(p, q)) + min(p, q)] += left * right
    return forms


def _whole_numbers(rng: Random, rows: int, columns: int, largest: int) -> Array:
    return np.array([[rng.randint(-largest, largest) for _ in range(columns)] for _ in range(rows)])


def _dense(rows: Sparse) -> Array:
    return np.array([[row.get(column, mpq(0)) for column in range(len(rows))] for row in rows], dtype=object)


def _point(matrix: Array) -> list[Rational]:
    return list(packed(matrix).tolist())


def _form(matrix: Array) -> list[Rational]:
    return _point(2 * matrix - np.diag(matrix.diagonal()))
