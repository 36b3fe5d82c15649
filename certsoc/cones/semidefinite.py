"""The cone of positive semidefinite matrices, laid out by triangle.py. docs/semidefinite.md has the proofs."""

from collections.abc import Callable
from typing import Any

import numpy as np
from gmpy2 import lcm, mpq

from certsoc.cones.blocks import Blocks
from certsoc.cones.kind import Kind
from certsoc.cones.triangle import dimension_of, entry_at, order_of, packed, unpacked
from certsoc.exact import Array, Rational
from certsoc.exact.symmetric import congruent, definiteness, echelon, from_flint, kernel, to_flint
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

    def _inner(self, basis: Array) -> Array:
        """VV', in the coordinates of the dual cone."""
        factor = to_flint(basis)
        return packed(from_flint(factor * factor.transpose()) * np.where(np.eye(len(basis)), 1, 3 - self.off_diagonal))

    def position(self, blocks: Blocks, values: Array) -> Array:
        return np.array(_each(lambda v: definiteness(self.matrix(v)) if v.any() else 0, blocks, values))

    def position_on(self, blocks: Blocks, inner: Array, values: Array) -> Array:
        def on_face(inner: Array, v: Array) -> int:
            return definiteness(congruent(self.matrix(v), self.span(inner))) if inner.any() else 1

        return np.array(_each(on_face, blocks, inner, values))

    def exposed(self, blocks: Blocks, values: Array) -> Array:
        return np.concatenate(_each(lambda v: self._inner(kernel(self.matrix(v))) if v.any() else v, blocks, values))

    def narrowed(self, blocks: Blocks, inner: Array, values: Array) -> Array:
        def narrower(inner: Array, v: Array) -> Array:
            if not (inner.any() and v.any()):
                return inner
            basis = self.span(inner)
            return self._inner(from_flint(to_flint(basis) * to_flint(kernel(congruent(self.matrix(v), basis)))))

        return np.concatenate(_each(narrower, blocks, inner, values))

    def worst_case(self, blocks: Blocks, values: Array, reach: Array) -> Array:
        """Each diagonal entry gives up the reach of its whole row. What is left over is diagonally dominant."""
        worst = values.copy()
        worst[on_diagonal(blocks)] -= np.concatenate(_each(lambda r: unpacked(r).sum(axis=1), blocks, reach))
        return worst

    def signs(self, blocks: Blocks) -> Array:
        return on_diagonal(blocks).astype(np.int8)

    def margins(self, blocks: Blocks, values: Array) -> Array:
        least = _each(self._least_eigenvalue, blocks, values)
        return np.array([(value.numerator, value.denominator) for value in least], dtype=object)

    def shortfall(self, values: Array) -> Rational:
        """The size of the least eigenvalue."""
        return -self._least_eigenvalue(values)

    def _least_eigenvalue(self, values: Array) -> Rational:
        whole, den = _whole(values)
        return least_eigenvalue(self.matrix(whole)) / (den * self.off_diagonal)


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
