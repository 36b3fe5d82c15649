"""The cone of positive semidefinite matrices, laid out by triangle.py. docs/semidefinite.md has the proofs."""

from collections.abc import Callable
from typing import Any

import numpy as np

from certsoc.exact import Array, Matrix, Vector, counted, enforce_fill, objects
from certsoc.exact.dense import congruent, echelon, kernel, times
from certsoc.exact.symmetric import definiteness
from certsoc.exact.work import spend
from certsoc.limits import enforce
from certsoc.model.cones.kind import Blocks, Kind
from certsoc.model.cones.triangle import dimension_of, entry_at, order_of, packed, place_of, unpacked


def on_diagonal(blocks: Blocks) -> Array:
    """A mask of the coordinates."""
    i, j = entry_at(np.arange(len(blocks.first)) - blocks.spread(blocks.starts))
    return np.asarray(i == j)


def _each(function: Callable[..., Any], blocks: Blocks, *arrays: Array) -> list[Any]:
    spend(10_000 * len(blocks.starts))
    return list(map(function, *(np.split(array, blocks.starts[1:]) for array in arrays)))


def over_one_denominator(values: Array) -> tuple[Array, int]:
    """Python integers, and the denominator that they stand over."""
    if set(map(type, values)) <= {int}:
        return values, 1
    den = counted.common_multiple(*(distinct := {value.denominator for value in values}))
    enforce("bytes", len(values) * den.bit_length() // 8, "the size of a matrix over one denominator")
    factors = {own: counted.quotient(den, own) for own in distinct}
    numerators = objects(value.numerator for value in values)
    whole = counted.multiply(numerators, objects(factors[value.denominator] for value in values))
    counted.spend_on_each(whole)
    return objects(map(int, whole)), int(den)


class Semidefinite(Kind):
    """The coordinates are the entries of the matrix.

    A face holds the matrices of the cone whose columns lie in a subspace, which is the range of its inner point.
    """

    family = "semidefinite"
    is_matrix = faces_keep_kind = True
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
        doubling = packed(np.where(np.eye(len(basis)), 1, 3 - self.off_diagonal))
        return counted.multiply(packed(times(basis, basis.T)), doubling.astype(object))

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
        spend(100 * len(outside) * len(row))
        # Entry (a, b) is the sum of V[a, p] V[b, q] U[p, q], and is listed once: with a off P, and b on P or b <= a.
        first, second = np.nonzero(~is_other[row] | (row <= row[outside, None]))
        (a, p), (b, q) = (row[outside[first]], col[outside[first]]), (row[second], col[second])
        doubling = np.where(a == b, 1, self.off_diagonal) * np.where(p == q, self.off_diagonal, 1)
        ratios = Vector(basis[a, p], basis[pivots[0], 0]) * Vector(basis[b, q], basis[pivots[0], 0])
        ratios *= Vector(doubling.astype(object), self.off_diagonal)
        spanning = packed(place_of(pivots[:, None], pivots))
        return spanning, Matrix.of((len(inner), len(inner)), place_of(a, b), place_of(pivots[p], pivots[q]), ratios)

    def worst_case(self, blocks: Blocks, values: Array, widths: Array) -> Array:
        """Each diagonal entry gives up the widths of its whole row. What is left over is diagonally dominant."""

        def row_sums(triangle: Array) -> Array:
            matrix = unpacked(triangle)
            return counted.sums(matrix.ravel(), np.arange(0, matrix.size, len(matrix)))

        worst, diagonal = values.copy(), on_diagonal(blocks)
        worst[diagonal] = counted.subtract(values[diagonal], np.concatenate(_each(row_sums, blocks, widths)))
        return worst

    def signs(self, blocks: Blocks) -> Array:
        return on_diagonal(blocks).astype(np.int8)


class DoubledSemidefinite(Semidefinite):
    """Off the diagonal the coordinates are twice the entries, so that a dot product with PSD is the trace product."""

    off_diagonal = 2


def _matrix(values: Array, off_diagonal: int) -> Array:
    spend(20_000 + 100 * len(values))
    matrix = unpacked(over_one_denominator(values)[0])
    matrix[np.diag_indices(len(matrix))] *= off_diagonal
    return matrix
