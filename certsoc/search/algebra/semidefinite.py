"""A stack of semidefinite cones of one order, and their scaling, which is a congruence.

A matrix has three sets of coordinates, which differ off the diagonal. One of z and s holds its entries and the other
twice them, so that both are rational and z's is the trace product. The scaled space holds sqrt(2) times the entries.
An argument `off_diagonal` says which: it is a coordinate off the diagonal over its entry.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from certsoc.exact import Array
from certsoc.model.cones.triangle import entry_at, order_of, unpacked
from certsoc.numerics.arithmetic import FLOAT64, Arithmetic
from certsoc.numerics.linalg import stacks
from certsoc.numerics.linalg.stacks import transposed, triangular_product
from certsoc.search.algebra.cone import ConeScaling, PrecisionLost, SymmetricCone

_ROOT = 2.0**0.5  # its rounding only moves the scaled point by as much, since each map and its adjoint share it
_LARGE = 96  # the order from which products cost more than the calls, and float32 is worth it where it is enough
_SPREAD = 2.0**-14  # the least ratio of eigenvalues at which it is
_SPARSE = 40  # entries for each one that is not zero


class SemidefiniteCones(SymmetricCone):
    """All its blocks are on one side of the program. A scaled point is diagonal."""

    has_spectrum = False
    start_shift = 4.0  # solutions often lie far beyond the first guess

    def __init__(self, first: Array, off_diagonal: int) -> None:
        """`off_diagonal` is that of z."""
        super().__init__(first)
        self.on_z, self.on_s, self.order = off_diagonal, 3 - off_diagonal, order_of(self.sizes[0])
        self._index = unpacked(np.arange(len(first)).reshape(len(self.starts), -1))
        self._lower = np.flatnonzero(np.tri(self.order, dtype=bool))
        self.diagonal = self._index.diagonal(0, 1, 2).copy()
        self.degree, self.centre = self.diagonal.size, np.zeros(len(first))
        self.centre[self.diagonal] = 1
        self.stretch = np.where(self.centre, 1, self.on_z / _ROOT)

    def matrices(self, arithmetic: Arithmetic, v: Array, off_diagonal: float) -> Array:
        if off_diagonal == 1:
            return v.take(self._index, axis=-1)
        matrices, steps = (v / arithmetic.scalar(off_diagonal)).take(self._index, axis=-1), np.arange(self.order)
        matrices[..., steps, steps] = v.take(self.diagonal, axis=-1)
        return np.asarray(matrices)

    def vector(self, arithmetic: Arithmetic, matrices: Array, off_diagonal: float) -> Array:
        v = matrices.reshape(*matrices.shape[:-2], self.order**2).take(self._lower, axis=-1)
        v = v.reshape(*matrices.shape[:-3], len(self.first))
        if off_diagonal != 1:
            v = v * arithmetic.scalar(off_diagonal)
            v[..., self.diagonal] = matrices.diagonal(0, -1, -2)
        return v

    def entries(self, arithmetic: Arithmetic, v: Array, is_dual: Array) -> Array:
        """The matrices of a z or an s."""
        return self.matrices(arithmetic, v, self.on_s if is_dual[0] else self.on_z)

    def inside(self, arithmetic: Arithmetic, v: Array, is_dual: Array) -> Array:
        """A stack fails as a whole."""
        return np.full(len(self.starts), stacks.cholesky(arithmetic, self.entries(arithmetic, v, is_dual)) is not None)

    def log2_margins(self, arithmetic: Arithmetic, v: Array, is_dual: Array) -> Array:
        lower = factor(arithmetic, self.entries(arithmetic, v, is_dual))
        return -arithmetic.log2(stacks.inverse_traces(arithmetic, lower))

    def log2_extremes(self, arithmetic: Arithmetic, v: Array, is_dual: Array) -> tuple[Array, Array]:
        """They are bounds on the eigenvalues, and may be off by a factor of the order."""
        return self.log2_margins(arithmetic, v, is_dual), arithmetic.log2(v[self.diagonal].sum(axis=1))

    def scaling(self, arithmetic: Arithmetic, z: Array, s: Array) -> tuple[Congruence, Array]:
        """W takes S to R'SR, and its adjoint takes a scaled D to RDR', so that R need not be symmetric."""
        slacks, point = self.matrices(arithmetic, s, self.on_s), arithmetic.zeros(len(s))
        roots, diagonals = _nesterov_todd(arithmetic, slacks, self.matrices(arithmetic, z, self.on_z))
        point[self.diagonal] = diagonals

        @cache
        def inverse() -> Array:
            """Of R, from R'SR = D."""
            multiples = stacks.product(arithmetic, transposed(roots), slacks)
            return stacks.trimmed(arithmetic, multiples / diagonals[:, :, None])

        return Congruence(self, arithmetic, lambda: roots, inverse, self.on_s, _ROOT), point

    def inverse_steps(self, w: ConeScaling, point: Array, dz: Array, ds: Array) -> tuple[Array, Array]:
        """The largest eigenvalue of -D^(-1/2) d D^(-1/2)."""
        roots = point[self.diagonal] ** -0.5
        weights = self.vector(FLOAT64, -roots[:, :, None] * roots[:, None, :], 1 / _ROOT)
        of_z, of_s = (stacks.largest_eigenvalues(self.matrices(FLOAT64, d * weights, 1)) for d in (dz, ds))
        return of_z, of_s

    def product(self, u: Array, v: Array) -> Array:
        both = _coarse(self.matrices(FLOAT64, u, _ROOT)) @ _coarse(self.matrices(FLOAT64, v, _ROOT))
        return self.vector(FLOAT64, (both + transposed(both)) / 2, _ROOT)

    def divide(self, v: Array, point: Array) -> Array:
        halves = point[self.diagonal] / 2
        return v / self.vector(FLOAT64, halves[:, :, None] + halves[:, None, :], 1)

    def mapped(self, v: Array, function: Callable[[Array], Array]) -> Array:
        values, vectors = _eigenpairs(self.matrices(FLOAT64, v, _ROOT), definite=False)
        return self.vector(FLOAT64, (vectors * function(values)[:, None, :]) @ transposed(vectors), _ROOT)


@dataclass(frozen=True, eq=False)
class Congruence(ConeScaling):
    """The map M -> T'MT, with the `off_diagonal` of its argument and of its result."""

    cone: SemidefiniteCones
    arithmetic: Arithmetic
    by: Callable[[], Array]  # T, which is worked out only if it is used
    by_inverse: Callable[[], Array]
    before: float
    after: float

    def __call__(self, v: Array) -> Array:
        return self.only_at(v, None)

    def only_at(self, v: Array, wanted: Array | None) -> Array:
        arithmetic, cone = self.arithmetic, self.cone
        if not (count := np.count_nonzero(v != 0)):
            return arithmetic.zeros(v.size).reshape(v.shape)
        if not (cone.order >= _LARGE and len(cone.starts) == v.ndim == 1 and arithmetic is FLOAT64):
            image = stacks.congruent(arithmetic, cone.matrices(arithmetic, v, self.before), self.by())
            return cone.vector(arithmetic, image, self.after)
        # One large block, on which a sparse argument or a sparse result saves a product.
        by, few = self.by()[0], cone.order**2 // _SPARSE
        half = self._sparse(v) @ by if count < few else (by.T @ cone.matrices(arithmetic, v, self.before)[0]).T
        if wanted is None or len(places := np.flatnonzero(wanted)) >= few // 4:
            return cone.vector(arithmetic, stacks.symmetric_product(by.T, half)[None], self.after)
        (i, j), result = entry_at(places), np.zeros(len(v))
        result[places] = np.where(i == j, 1, self.after) * np.einsum("pk,pk->p", by.T[i], half.T[j])
        return result

    def _sparse(self, v: Array) -> Any:
        from scipy.sparse import csr_array

        i, j = entry_at(places := np.flatnonzero(v != 0))
        halves = np.tile(v[places] / np.where(i == j, 2, self.before), 2)
        return csr_array((halves, (np.append(i, j), np.append(j, i))), shape=(self.cone.order,) * 2)

    @cached_property
    def inverse(self) -> Congruence:
        return Congruence(self.cone, self.arithmetic, self.by_inverse, self.by, self.after, self.before)

    @cached_property
    def adjoint(self) -> Congruence:
        by, inverse = self.by, self.by_inverse  # and not self, which would make a cycle that keeps the matrices alive
        both = (lambda: transposed(by())), (lambda: transposed(inverse()))
        return Congruence(self.cone, self.arithmetic, *both, 2 / self.after, 2 / self.before)

    def inverted_on(self, chosen: Array) -> Congruence:
        return self.inverse.adjoint if chosen[0] else self

    @cached_property
    def square(self) -> Array:
        return stacks.product(self.arithmetic, self.by(), transposed(self.by()))

    def then_adjoint(self, v: Array) -> Array:
        """In one congruence by TT', which a sparse v makes cheap."""
        return replace(self, by=lambda: self.square, after=2 / self.before)(v)


def _nesterov_todd(arithmetic: Arithmetic, s: Array, z: Array) -> tuple[Array, Array]:
    """R, and the diagonal of D. With Z = LL' and L'SL = U D^2 U', R = L U D^(-1/2) has R'SR = D and RDR' = Z.

    Near the central path L'SL is well conditioned, so float64 finds U and D however small mu is.
    """
    lower = factor(arithmetic, z)
    square = triangular_product(arithmetic, transposed(triangular_product(arithmetic, s, lower)), lower)
    if not np.isfinite(size := arithmetic.largest_log2(square[:, 0, 0])):
        raise PrecisionLost
    unit = arithmetic.power_of_two(size / 4)
    values, vectors = _eigenpairs(arithmetic.floats(square.ravel() / unit**4).reshape(square.shape))
    turn = arithmetic.from_floats((vectors * values[:, None, :] ** -0.25).ravel()) / unit
    diagonals = arithmetic.from_floats(np.sqrt(values).ravel()) * unit * unit
    roots = triangular_product(arithmetic, turn.reshape(square.shape), lower, on_left=True)
    return roots, diagonals.reshape(values.shape)


def factor(arithmetic: Arithmetic, matrices: Array) -> Array:
    """Cholesky's, of a stack that is definite unless precision has been lost."""
    if (lower := stacks.cholesky(arithmetic, matrices)) is None:
        raise PrecisionLost
    return lower


def _coarse(matrices: Array) -> Array:
    """Matrices of the scaled space, in which six digits choose a step as well as sixteen."""
    return matrices.astype(np.float32) if matrices.shape[-1] >= _LARGE else matrices


def _eigenpairs(matrices: Array, *, definite: bool = True) -> tuple[Array, Array]:
    if not np.isfinite(matrices.sum()):
        raise PrecisionLost
    if matrices.shape[-1] >= _LARGE:
        from scipy.linalg.lapack import ssyevd

        found = [ssyevd(each.T, overwrite_a=1) for each in _coarse(matrices)]
        values, vectors = (np.array([each[k] for each in found], dtype=np.float64) for k in (0, 1))
        if not any(each[2] for each in found) and (not definite or (values[:, 0] > _SPREAD * values[:, -1]).all()):
            return values, vectors
    values, vectors = np.linalg.eigh(matrices)
    if definite and not (values > 0).all():
        raise PrecisionLost
    return values, vectors
