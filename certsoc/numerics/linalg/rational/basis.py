"""Rectangular systems, solved on a well-conditioned basis of columns.

Columns are chosen by elimination in which each row pivots on one of its largest weighted entries. Weights may differ
by 2^1400, so the rounding noise of a heavy column must not pass for an entry: each number carries its exact residue
modulo a prime, which says whether it is zero.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from gmpy2 import context, get_exp, mpfr

from certsoc.deadline import count_work
from certsoc.exact import Array, Matrix, Vector, objects
from certsoc.numerics.arithmetic.integers import bit_lengths, largest, primitive_rows
from certsoc.numerics.linalg.rational.elimination import Row, eliminate, independent_rows, nonsingular_part, rows_of
from certsoc.numerics.linalg.rational.square import solve_square

_PRIME = 2_971_215_073  # a product of two residues, plus a third, fits in an int64
_THRESHOLD_BITS = 3  # a pivot may be this much smaller than the largest of its row, to limit fill


def solve_any(matrix: Matrix, rhs: Vector, preference: Array | None = None) -> Vector | None:
    """One x with matrix @ x = rhs, or None if there is none.

    It is nonzero only on a basis that is well conditioned once column j is scaled by 2^preference[j].
    """
    size = matrix.shape[1]
    if not rhs.nonzero().any():
        return Vector.zeros(size)
    weights = np.zeros(size, dtype=np.int64) if preference is None else np.asarray(preference, dtype=np.int64)
    # The second choice, with its longer prime, covers the rare minor that the short prime divides.
    for choose in (lambda: weighted_basis(matrix, weights), lambda: nonsingular_part(matrix)):
        rows, cols = choose()
        if (part := solve_square(matrix.select(rows, cols), rhs[rows])) is not None:
            x = part.scatter(cols, size)
            if len(rows) == len(rhs) or not (matrix @ x - rhs).nonzero().any():
                return x
            if len(independent_rows(Matrix.beside([matrix, Matrix.column(rhs)]))) > len(independent_rows(matrix)):
                return None
    return None


class _Shadowed:
    """A rounded number, and the residue of the exact one."""

    __slots__ = ("residue", "value")

    def __init__(self, value: Any, residue: int) -> None:
        self.value, self.residue = value, residue

    def __bool__(self) -> bool:
        return self.residue != 0

    def __neg__(self) -> _Shadowed:
        return _Shadowed(-self.value, _PRIME - self.residue)

    def __add__(self, other: _Shadowed) -> _Shadowed:
        # A sum that rounds to 0 without being 0 becomes a number just below the noise.
        value = self.value + other.value or self.value / 2**self.value.precision
        return _Shadowed(value, (self.residue + other.residue) % _PRIME)

    def __mul__(self, other: _Shadowed) -> _Shadowed:
        return _Shadowed(self.value * other.value, self.residue * other.residue % _PRIME)

    def __truediv__(self, other: _Shadowed) -> _Shadowed:
        return _Shadowed(self.value / other.value, self.residue * pow(other.residue, -1, _PRIME) % _PRIME)


def weighted_basis(matrix: Matrix, weights: Array) -> tuple[Array, Array]:
    """The rows and columns of a largest nonsingular submatrix, favouring column j by 2^weights[j]."""
    integers = primitive_rows(matrix)[0].entries.num
    weight = weights.tolist()

    def large(row: Row) -> list[int]:
        sizes = {j: get_exp(entry.value) + weight[j] for j, entry in row.items()}
        least = max(sizes.values()) - _THRESHOLD_BITS
        return [j for j, size in sizes.items() if size >= least]

    # Data can hide about as much cancellation as they have digits.
    precision = 128 + int(bit_lengths(integers).max(initial=0))
    with context(precision=precision):
        rest = rows_of(matrix, (_Shadowed(mpfr(value), value % _PRIME) for value in integers.tolist()))
        pivots = [(i, j) for i, j, _ in eliminate(rest, 1500 + precision, large, until_dense=True)]
        if rest:
            pivots += _dense_pivots(rest, weights)
    rows, cols = np.array(pivots, dtype=np.int64).reshape(-1, 2).T
    return rows, cols


def _dense_pivots(rest: dict[int, Row], weights: Array) -> list[tuple[int, int]]:
    rows = list(rest)
    row = np.repeat(np.arange(len(rows)), [len(entries) for entries in rest.values()])
    cols, col = np.unique([j for entries in rest.values() for j in entries], return_inverse=True)
    entries = [entry for entries in rest.values() for entry in entries.values()]
    sizes = np.array([get_exp(entry.value) for entry in entries])
    row_bits = largest(sizes, row, len(rows))
    col_bits = largest(sizes - row_bits[row], col, len(cols))
    shifts, two = (row_bits[row] + col_bits[col]).tolist(), mpfr(2)
    values, residues = np.full((len(rows), len(cols)), mpfr(0)), np.zeros((len(rows), len(cols)), dtype=np.int64)
    values[row, col] = objects(entry.value * two**-shift for entry, shift in zip(entries, shifts, strict=True))
    residues[row, col] = [entry.residue for entry in entries]
    weights = weights[cols] + col_bits
    # A second copy, jittered in its last bits, drifts from the first by about the rounding noise of each entry.
    jitter = 1 + 2.0**-49 * np.random.default_rng(0).standard_normal(values.shape)
    floats = values.astype(np.float64)
    with np.errstate(all="ignore"):
        pivots = _pivot_by_rows([floats, floats * jitter], residues.copy(), weights, _clear_of_noise)
    pivots = pivots or _pivot_by_rows([values], residues, weights, _largest_weighted)
    return [(rows[i], int(cols[j])) for i, j in pivots]


def _clear_of_noise(copies: list[Array], weights: Array) -> int | None:
    sizes = np.log2(np.abs(copies[0])) + weights
    noise = np.log2(np.abs(copies[0] - copies[1]) + 2.0**-900) + weights
    return int(np.argmax(sizes)) if np.inf > sizes.max() > noise.max() + 4 else None


def _largest_weighted(copies: list[Array], weights: Array) -> int:
    (row,) = copies
    row[~row.astype(bool)] = mpfr(2) ** -row[0].precision
    return int(np.argmax(np.array([get_exp(value) for value in row]) + weights))


def _pivot_by_rows(
    copies: list[Array], residues: Array, weights: Array, choose: Callable[[list[Array], Array], int | None]
) -> list[tuple[int, int]]:
    """Eliminates in place, alike in each copy of the values. Empty if `choose` finds no pivot that it trusts."""
    pivots = []
    for i in range(len(residues)):
        support = np.flatnonzero(residues[i])
        if not len(support):
            continue
        rows = [values[i, support] for values in copies]
        if (best := choose(rows, weights[support])) is None:
            return []
        j = int(support[best])
        pivots.append((i, j))
        below = i + 1 + np.flatnonzero(residues[i + 1 :, j])
        count_work(50_000 + len(below) * len(support) * (300 if copies[0].dtype == object else 30))
        block = np.ix_(below, support)
        for values, row in zip(copies, rows, strict=True):
            values[block] -= np.outer(values[below, j] / row[best], row)
        factors = -residues[below, j] * pow(int(residues[i, j]), -1, _PRIME) % _PRIME
        residues[block] = (residues[block] + np.outer(factors, residues[i, support])) % _PRIME
    return pivots
