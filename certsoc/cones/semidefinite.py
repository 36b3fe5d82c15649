"""The cone of positive semidefinite matrices, laid out by triangle.py. docs/semidefinite.md has the proofs."""

from collections.abc import Callable
from math import floor
from typing import Any

import numpy as np
from gmpy2 import lcm, mpq

from certsoc.cones.blocks import Blocks
from certsoc.cones.kind import Kind
from certsoc.cones.triangle import dimension_of, entry_at, order_of, packed, place_of, unpacked
from certsoc.exact import Array, Matrix, Rational, Vector, enforce_fill
from certsoc.exact.symmetric import congruent, definiteness, echelon, kernel, log2_margin, times
from certsoc.limits import enforce


def on_diagonal(blocks: Blocks) -> Array:
    """A mask of the coordinates."""
    i, j = entry_at(np.arange(len(blocks.first)) - blocks.spread(blocks.starts))
    return np.asarray(i == j)


def _each(function: Callable[..., Any], blocks: Blocks, *arrays: Array) -> list[Any]:
    return list(map(function, *(np.split(array, blocks.starts[1:]) for array in arrays)))


def _whole(values: Array) -> tuple[Array, int]:
    """Python integers, and the denominator that they stand over."""
    if set(map(type, values)) <= {int}:
        return values, 1
    den = int(lcm(*{mpq(value).denominator for value in values}))
    enforce("bytes", len(values) * den.bit_length() // 8, "the size of a matrix over one denominator")
    return np.fromiter((int(value * den) for value in values), dtype=object), den


class Semidefinite(Kind):
    """The coordinates are the entries of the matrix.

    A face holds the matrices of the cone whose columns lie in a subspace, which is the range of its inner point.
    """

    name, dual = "PSD", "PSD*"
    is_matrix = True
    off_diagonal = 1  # a coordinate off the diagonal is this times its entry

    def allows(self, dimension: int) -> bool:
        return dimension >= 1 and dimension_of(order_of(dimension)) == dimension

    def matrix(self, values: Array) -> Array:
        """A positive multiple of one block's matrix, in integers."""
        return _matrix(values, self.off_diagonal)

    def span(self, inner: Array) -> Array:
        """A basis of the subspace of a face of the dual cone, as columns."""
        return echelon(_matrix(inner, 3 - self.off_diagonal))[1]

    def inner(self, basis: Array) -> Array:
        """VV', in the coordinates of the dual cone."""
        return packed(times(basis, basis.T)) * packed(np.where(np.eye(len(basis)), 1, 3 - self.off_diagonal))

    def position(self, blocks: Blocks, values: Array) -> Array:
        return np.array(_each(lambda v: definiteness(self.matrix(v)) if v.any() else 0, blocks, values))

    def position_on(self, blocks: Blocks, inner: Array, values: Array) -> Array:
        def on_face(inner: Array, v: Array) -> int:
            return definiteness(congruent(self.matrix(v), self.span(inner))) if inner.any() else 1

        return np.array(_each(on_face, blocks, inner, values))

    def exposed(self, blocks: Blocks, values: Array) -> Array:
        return np.concatenate(_each(lambda v: self.inner(kernel(self.matrix(v))) if v.any() else v, blocks, values))

    def narrowed(self, blocks: Blocks, inner: Array, values: Array) -> Array:
        def narrower(inner: Array, v: Array) -> Array:
            if not (inner.any() and v.any()):
                return inner
            basis = self.span(inner)
            on_face = congruent(self.matrix(v), basis)
            return self.inner(times(basis, kernel(on_face))) if on_face.any() else inner

        return np.concatenate(_each(narrower, blocks, inner, values))

    def ignores(self, blocks: Blocks, inner: Array, values: Array) -> Array:
        return np.array(_each(lambda w, v: not times(self.matrix(v), self.span(w)).any(), blocks, inner, values))

    def on_face(self, inner: Array) -> tuple[Array, Matrix]:
        """For one block and a face of this cone: the coordinates that span it, and the N that gives the others.

        Let the basis V be the identity on the rows P. A matrix of the face is V U V', where U is its part on P.
        """
        pivots, basis = echelon(self.matrix(inner))
        (row, col), is_other = np.nonzero(basis), ~np.isin(np.arange(len(basis)), pivots)
        outside = np.flatnonzero(is_other[row])
        enforce_fill(len(outside) * len(row), "the face of a semidefinite block")
        # Entry (a, b) is the sum of V[a, p] V[b, q] U[p, q], and is listed once: with a off P, and b on P or b <= a.
        first, second = np.nonzero(~is_other[row] | (row <= row[outside, None]))
        (a, p), (b, q) = (row[outside[first]], col[outside[first]]), (row[second], col[second])
        doubling = np.where(a == b, 1, self.off_diagonal) * np.where(p == q, self.off_diagonal, 1)
        ratios = Vector(
            basis[a, p] * basis[b, q] * doubling.astype(object), basis[pivots[0], 0] ** 2 * self.off_diagonal
        )
        spanning = packed(place_of(pivots[:, None], pivots))
        return spanning, Matrix.of((len(inner), len(inner)), place_of(a, b), place_of(pivots[p], pivots[q]), ratios)

    def worst_case(self, blocks: Blocks, values: Array, reach: Array) -> Array:
        """Each diagonal entry gives up the reach of its whole row. What is left over is diagonally dominant."""
        worst = values.copy()
        worst[on_diagonal(blocks)] -= np.concatenate(_each(lambda r: unpacked(r).sum(axis=1), blocks, reach))
        return worst

    def signs(self, blocks: Blocks) -> Array:
        return on_diagonal(blocks).astype(np.int8)

    def margins(self, blocks: Blocks, values: Array) -> Array:
        def margin(v: Array) -> tuple[int, int]:
            whole, den = _whole(v)
            if (size := log2_margin(self.matrix(whole))) is None:
                return 0, 1
            return 1 << max(floor(size), 0), den * self.off_diagonal << max(-floor(size), 0)

        return np.array(_each(margin, blocks, values), dtype=object)

    def shortfall(self, values: Array) -> Rational:
        """The size of the least eigenvalue."""
        whole, den = _whole(values)
        return -least_eigenvalue(self.matrix(whole)) / (den * self.off_diagonal)


class DoubledSemidefinite(Semidefinite):
    """Off the diagonal the coordinates are twice the entries, so that a dot product with PSD is the trace product."""

    name, dual = "PSD*", "PSD"
    off_diagonal = 2


def _matrix(values: Array, off_diagonal: int) -> Array:
    matrix = unpacked(_whole(values)[0])
    matrix[np.diag_indices(len(matrix))] *= off_diagonal
    return matrix


def least_eigenvalue(matrix: Array) -> Rational:
    """With the right sign, and within a relative 2^-10: by floats if they can tell, and otherwise by bisection."""
    shift = max(max(int(entry).bit_length() for entry in packed(matrix)) - 500, 0)
    values = np.linalg.eigvalsh((matrix >> shift).astype(np.float64))
    size = mpq(abs(values).max()) * 2**shift
    if abs(values[0]) > 2.0**-36 * abs(values).max():
        return mpq(values[0]) * 2**shift
    sign = definiteness(matrix)

    def is_beyond(t: Rational) -> bool:
        """Whether the eigenvalue is larger than t in size."""
        identity = np.eye(len(matrix), dtype=int).astype(object)
        return definiteness(matrix * int(t.denominator) - identity * int(sign * t.numerator)) == sign

    if not sign:
        return mpq(0)
    low, high = 64, 0  # it lies between size / 2^low and size / 2^high
    while not is_beyond(size / 2**low):
        low, high = 2 * low, low
    while low - high > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if is_beyond(size / 2**middle) else (low, middle)
    found = size / 2**low
    for bit in range(1, 11):
        step = size / 2 ** (low + bit)
        found += step if is_beyond(found + step) else 0
    return sign * found
