"""The Jordan algebra of a product of cones, some of which are semidefinite. Blocks of one order go as one stack.

A matrix has three sets of coordinates, which differ off the diagonal. One of z and s holds its entries and the other
twice them, so that both are rational and z's is the trace product. The scaled space holds sqrt(2) times the entries.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import cast

import numpy as np

from certsoc.exact import Array
from certsoc.model.cones import KINDS, Cones
from certsoc.numerics.arithmetic import FLOAT64, Arithmetic
from certsoc.numerics.linalg.stacks import (
    cholesky,
    inverse_traces,
    largest_eigenvalues,
    product,
    transposed,
    triangular_product,
    trimmed,
)
from certsoc.search.algebra.congruence import Factor, MatrixScaling, Stack
from certsoc.search.algebra.jordan import Algebra, ConeMap
from certsoc.search.algebra.lorentz import LorentzBlocks

_ROOT = 2.0**0.5  # its rounding only moves the scaled point by as much, since each map and its adjoint share it
_LARGE = 96  # the order from which float32 is worth it, where it is enough
_SPREAD = 2.0**-14  # the least ratio of eigenvalues at which it is


class MatrixBlocks(Algebra):
    """`cones` are those of z. The blocks that are no matrices, and those of order 1, are left to `lorentz`."""

    def __init__(self, cones: Cones, is_x: Array) -> None:
        super().__init__(cones.first)
        self.is_x = is_x
        is_matrix = cones.matrices[self.starts] & (self.sizes > 1)
        self.others, self.other_blocks = np.flatnonzero(~self.spread(is_matrix)), np.flatnonzero(~is_matrix)
        self.lorentz = LorentzBlocks(self.first[self.others])
        keys = np.column_stack([self.sizes, cones.kind[self.starts], is_x[self.starts]])
        self.stacks = []
        for size, kind, side in np.unique(keys[is_matrix], axis=0).tolist():
            own = np.flatnonzero((keys == (size, kind, side)).all(axis=1))
            self.stacks.append(Stack(self.starts[own], size, own, KINDS[kind].off_diagonal, bool(side)))

    @property
    def degree(self) -> int:
        return self.lorentz.degree + sum(stack.diagonal.size for stack in self.stacks)

    @cached_property
    def _identity(self) -> Array:
        e = self.first.astype(np.float64)
        for stack in self.stacks:
            e[stack.diagonal] = 1
        return e

    def identity(self, arithmetic: Arithmetic) -> Array:
        return arithmetic.from_floats(self._identity)

    def _off_diagonal(self, value: Callable[[Stack], float]) -> Array:
        weights = np.ones(len(self.first))
        for stack in self.stacks:
            weights[stack.places], weights[stack.diagonal] = value(stack), 1
        return weights

    @property
    def stretch(self) -> Array:
        return self._off_diagonal(lambda stack: stack.on_z / _ROOT)

    @cached_property
    def _to_entries(self) -> tuple[Array, Array]:
        primal = self._off_diagonal(lambda stack: 1 / (stack.on_z if stack.is_x else stack.on_s))
        return primal, self._off_diagonal(lambda stack: 1 / (stack.on_s if stack.is_x else stack.on_z))

    def entries(self, arithmetic: Arithmetic, forms: Array, side: int) -> Array:
        return np.asarray(forms * arithmetic.from_floats(self._to_entries[side]))

    def _by_block(self, v: Array, others: Callable[[Array], Array], each: Callable[[Stack], Array | float]) -> Array:
        result = np.empty(len(self.starts))
        if len(self.others):
            result[self.other_blocks] = others(v[self.others])
        for stack in self.stacks:
            result[stack.own] = each(stack)
        return result

    def inside(self, arithmetic: Arithmetic, v: Array) -> Array:
        """A stack fails as a whole."""

        def is_definite(stack: Stack) -> bool:
            return cholesky(arithmetic, stack.matrices(arithmetic, v, 1)) is not None

        return self._by_block(v, lambda part: self.lorentz.inside(arithmetic, part), is_definite) > 0

    def log2_margins(self, arithmetic: Arithmetic, v: Array) -> Array:
        def margins(stack: Stack) -> Array:
            return -arithmetic.log2(inverse_traces(arithmetic, _factor(arithmetic, stack.matrices(arithmetic, v, 1))))

        return self._by_block(v, lambda part: self.lorentz.log2_margins(arithmetic, part), margins)

    def log2_extremes(self, arithmetic: Arithmetic, v: Array) -> tuple[Array, Array]:
        """They are bounds, which for a matrix may be off by a factor of its order."""
        larger = self._by_block(
            v,
            lambda part: self.lorentz.log2_extremes(arithmetic, part)[1],
            lambda stack: arithmetic.log2(v[stack.diagonal].sum(axis=1)),
        )
        return self.log2_margins(arithmetic, v), larger

    def scaling_between(self, arithmetic: Arithmetic, s: Array, z: Array) -> MatrixScaling:
        others, point = (
            self.lorentz.scaling_between(arithmetic, s[self.others], z[self.others]),
            arithmetic.zeros(len(s)),
        )
        point[self.others] = others(s[self.others])
        factors, inverses = [], []
        for stack in self.stacks:
            slacks = stack.matrices(arithmetic, s, stack.on_s)
            roots, diagonals = _nesterov_todd(arithmetic, slacks, stack.matrices(arithmetic, z, stack.on_z))
            point[stack.diagonal] = diagonals
            factors.append(Factor(partial(np.asarray, roots), stack.on_s, _ROOT))
            inverses.append(Factor(cache(partial(_inverse, arithmetic, roots, slacks, diagonals)), _ROOT, stack.on_s))
        return MatrixScaling(self, arithmetic, others, factors, inverses, point)

    def meeting_point(self, scaling: ConeMap, s: Array) -> Array:
        return cast(MatrixScaling, scaling).point

    def _in_scaled_space(self, others: Callable[..., Array], each: Callable[..., Array], *vectors: Array) -> Array:
        result = np.empty(len(self.first))
        if len(self.others):
            result[self.others] = others(*(v[self.others] for v in vectors))
        for stack in self.stacks:
            stack.store(FLOAT64, result, each(*(stack.matrices(FLOAT64, v, _ROOT) for v in vectors)), _ROOT)
        return result

    def product(self, u: Array, v: Array) -> Array:
        def symmetrised(left: Array, right: Array) -> Array:
            both = _coarse(left) @ _coarse(right)
            return np.asarray((both + transposed(both)) / 2)

        return self._in_scaled_space(self.lorentz.product, symmetrised, u, v)

    def divide(self, v: Array, u: Array) -> Array:
        means = np.ones(len(v))
        for stack in self.stacks:
            halves = u[stack.diagonal] / 2
            stack.store(FLOAT64, means, halves[:, :, None] + halves[:, None, :], 1)
        result = v / means
        result[self.others] = self.lorentz.divide(v[self.others], u[self.others])
        return np.asarray(result)

    def square_root(self, v: Array) -> Array:
        return self.mapped(v, lambda values: np.sqrt(abs(values)))

    def mean_eigenvalue(self, v: Array) -> float:
        return float(v @ self._identity / self.degree)

    def mean_product(self, u: Array, v: Array) -> float:
        return float(u @ v / self.degree)

    def mapped(self, v: Array, function: Callable[[Array], Array]) -> Array:
        def each(matrices: Array) -> Array:
            values, vectors = _eigenpairs(matrices, definite=False)
            return np.asarray((vectors * function(values)[:, None, :]) @ transposed(vectors))

        return self._in_scaled_space(lambda part: self.lorentz.mapped(part, function), each, v)

    def approach_from(self, point: Array) -> Callable[[Array], Array]:
        others, weights = self.lorentz.approach_from(point[self.others]), np.ones(len(point))
        for stack in self.stacks:
            roots = point[stack.diagonal] ** -0.5
            stack.store(FLOAT64, weights, -roots[:, :, None] * roots[:, None, :], 1 / _ROOT)

        def approach(d: Array) -> Array:
            """The largest eigenvalue of -D^(-1/2) d D^(-1/2)."""
            relative = d * weights
            return self._by_block(d, others, lambda stack: largest_eigenvalues(stack.matrices(FLOAT64, relative, 1)))

        return approach


def _nesterov_todd(arithmetic: Arithmetic, s: Array, z: Array) -> tuple[Array, Array]:
    """R, and the diagonal of D. With Z = LL' and L'SL = U D^2 U', R = L U D^(-1/2) has R'SR = D and RDR' = Z.

    Near the central path L'SL is well conditioned, so float64 finds U and D however deep the iterate lies.
    """
    lower = _factor(arithmetic, z)
    square = triangular_product(arithmetic, transposed(triangular_product(arithmetic, s, lower)), lower)
    if not np.isfinite(size := arithmetic.largest_log2(square[:, 0, 0])):
        raise FloatingPointError
    unit = arithmetic.power_of_two(size / 4)
    values, vectors = _eigenpairs(arithmetic.floats(square.ravel() / unit**4).reshape(square.shape))
    turn = arithmetic.from_floats((vectors * values[:, None, :] ** -0.25).ravel()) / unit
    diagonals = arithmetic.from_floats(np.sqrt(values).ravel()) * unit * unit
    return triangular_product(arithmetic, turn.reshape(square.shape), lower, on_left=True), diagonals.reshape(
        values.shape
    )


def _inverse(arithmetic: Arithmetic, roots: Array, s: Array, diagonals: Array) -> Array:
    """Of R, from R'SR = D."""
    return trimmed(arithmetic, product(arithmetic, transposed(roots), s) / diagonals[:, :, None])


def _factor(arithmetic: Arithmetic, matrices: Array) -> Array:
    if (lower := cholesky(arithmetic, matrices)) is None:
        raise FloatingPointError
    return lower


def _coarse(matrices: Array) -> Array:
    """Matrices of the scaled space, in which six digits choose a step as well as sixteen."""
    return matrices.astype(np.float32) if matrices.shape[-1] >= _LARGE else matrices


def _eigenpairs(matrices: Array, *, definite: bool = True) -> tuple[Array, Array]:
    if not np.isfinite(matrices.sum()):
        raise FloatingPointError
    if matrices.shape[-1] >= _LARGE:
        from scipy.linalg.lapack import ssyevd

        found = [ssyevd(each.T, overwrite_a=1) for each in _coarse(matrices)]
        values, vectors = (np.array([each[k] for each in found], dtype=np.float64) for k in (0, 1))
        if not any(each[2] for each in found) and (not definite or (values[:, 0] > _SPREAD * values[:, -1]).all()):
            return values, vectors
    values, vectors = np.linalg.eigh(matrices)
    if definite and not (values > 0).all():
        raise FloatingPointError
    return values, vectors
