"""Half-lines and second-order cones, on all blocks at once. A half-line is the cone of dimension 1."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from certsoc.exact import Array, spans
from certsoc.numerics import kernels
from certsoc.numerics.arithmetic import Arithmetic, Number
from certsoc.search.algebra.cone import ConeScaling, Spectrum, SymmetricCone

_MANY = 600  # blocks, from which a sparse product sums them faster than reduceat
_FLOAT = np.dtype(np.float64)


class SecondOrderCones(SymmetricCone):
    """A block v has the two eigenvalues v0 -+ |tail|, and its determinant v'Jv is their product."""

    def __init__(self, first: Array) -> None:
        super().__init__(first)
        self.degree, self.centre = len(self.starts), first.astype(np.float64)
        self._signs = 2 * self.centre - 1

    def sums(self, values: Array) -> Array:
        if len(self.starts) > _MANY and values.dtype == np.float64 and values.ndim == 1:
            return np.asarray(self._summing @ values)
        return super().sums(values)

    @cached_property
    def _summing(self) -> Any:
        from scipy.sparse import csr_array

        places = np.arange(len(self.first), dtype=np.int32)
        return csr_array((np.ones(len(places)), (self.block.astype(np.int32), places)))

    def reflect(self, v: Array) -> Array:
        """J v."""
        return v * self._signs if v.dtype == np.float64 else np.where(self.first, v, -v)

    def determinants(self, v: Array) -> Array:
        return self.sums(v * self.reflect(v))

    def inside(self, arithmetic: Arithmetic, v: Array, is_dual: Array | None = None) -> Array:
        return arithmetic.positive(v[self.starts]) & arithmetic.positive(self.determinants(v))

    def tail_norms(self, arithmetic: Arithmetic, v: Array) -> Array:
        return arithmetic.sqrt(self.sums(np.where(self.first, arithmetic.scalar(0), v * v)))

    def eigenvalues(self, arithmetic: Arithmetic, v: Array) -> tuple[Array, Array]:
        """The smaller and the larger, by block."""
        heads, tails = v[self.starts], self.tail_norms(arithmetic, v)
        return heads - tails, heads + tails

    def log2_extremes(self, arithmetic: Arithmetic, v: Array, is_dual: Array) -> tuple[Array, Array]:
        larger = arithmetic.log2(self.eigenvalues(arithmetic, v)[1])
        return arithmetic.log2(self.determinants(v)) - larger, larger  # v0 - |tail| would cancel

    def log2_margins(self, arithmetic: Arithmetic, v: Array, is_dual: Array) -> Array:
        return arithmetic.log2(self.determinants(v)) - arithmetic.log2(v[self.starts]) - 1

    def rounding_errors(self, arithmetic: Arithmetic, z: Array, s: Array, log2_mu: float) -> Array:
        """A block's smaller eigenvalue carries the errors of its larger one."""
        heads = arithmetic.log2(z[self.starts]) + arithmetic.log2(s[self.starts])
        return np.exp2(heads - log2_mu - arithmetic.bits) * (self.sizes - 1) ** 0.25

    def scaling(self, arithmetic: Arithmetic, z: Array, s: Array) -> tuple[Automorphism, Array]:
        trim = arithmetic.trim  # or the radii of balls, which grow with each cancellation, would cost their digits
        s_size, z_size = (trim(arithmetic.sqrt(trim(self.determinants(v)))) for v in (s, z))
        s_unit, z_unit = trim(s / self.spread(s_size)), trim(z / self.spread(z_size))
        size = arithmetic.sqrt(trim(2 + 2 * self.sums(s_unit * z_unit)))
        middle = trim(z_unit + self.reflect(s_unit)) / self.spread(size)
        w = Automorphism.root_of(self, arithmetic, middle, arithmetic.sqrt(z_size / s_size))
        return w, w(s)

    def product(self, u: Array, v: Array) -> Array:
        """u o v = (u'v, u0 v1 + v0 u1)."""
        result = self.spread(u[self.starts]) * v + self.spread(v[self.starts]) * u
        result[self.starts] = self.sums(u * v)
        return result

    def divide(self, v: Array, point: Array) -> Array:
        reflected = self.reflect(point)
        heads = self.sums(reflected * v) / self.sums(reflected * point)
        result = (v - self.spread(heads) * point) / self.spread(point[self.starts])
        result[self.starts] = heads
        return result

    def mapped(self, v: Array, function: Callable[[Array], Array]) -> Array:
        heads, tail = v[self.starts], np.where(self.first, 0.0, v)
        norms = np.sqrt(self.sums(tail * tail))
        low, high = function(heads - norms), function(heads + norms)
        result = tail * self.spread((high - low) / (2 * norms + 1e-300))
        result[self.starts] = (high + low) / 2
        return np.asarray(result)

    def inverse_steps(self, w: ConeScaling, point: Array, dz: Array, ds: Array) -> tuple[Array, Array]:
        reflected, determinants = self.reflect(point), self.determinants(point)

        def larger_root(d: Array) -> Array:
            """Of det(t point + d) = 0."""
            middle = self.sums(reflected * d) / determinants
            return np.sqrt(np.maximum(middle * middle - self.determinants(d) / determinants, 0)) - middle

        return larger_root(dz), larger_root(ds)

    @cached_property
    def pairs(self) -> tuple[Array, Array]:
        """The coordinates of a block diagonal matrix, row by row."""
        return spans(self.spread(self.starts), self.spread(self.sizes))


@dataclass(frozen=True, eq=False)
class Automorphism(ConeScaling):
    """eta Q(a) on each block, where Q(a) = 2aa' - det(a) J and det(a) is close to 1.

    It is symmetric, a diagonal plus rank one, and an exact automorphism for any rational a inside the cone.
    """

    blocks: SecondOrderCones
    arithmetic: Arithmetic
    a: Array
    eta: Array

    @staticmethod
    def root_of(blocks: SecondOrderCones, arithmetic: Arithmetic, w: Array, eta: Array) -> Automorphism:
        """eta Q(w)^(1/2), for a w of determinant 1. It takes e to eta w."""
        a = w.copy()
        a[blocks.starts] += 1
        a = a / blocks.spread(arithmetic.sqrt(2 * a[blocks.starts]))
        return Automorphism(blocks, arithmetic, arithmetic.trim(a), arithmetic.trim(eta))

    @cached_property
    def determinants(self) -> Array:
        """Of a."""
        return self.blocks.determinants(self.a)

    @cached_property
    def diagonal(self) -> Array:
        return -self.blocks.reflect(self.blocks.spread(self.eta * self.determinants))

    @cached_property
    def column(self) -> Array:
        """The matrix is diagonal + column a'."""
        return self.a * self.blocks.spread(2 * self.eta)

    @cached_property
    def inverse(self) -> Automorphism:
        eta = 1 / (self.eta * self.determinants * self.determinants)
        return replace(self, a=self.blocks.reflect(self.a), eta=eta)

    def inverted_on(self, chosen: Array) -> Automorphism:
        a = np.where(self.blocks.spread(chosen), self.inverse.a, self.a)
        return replace(self, a=a, eta=np.where(chosen, self.inverse.eta, self.eta))

    def __call__(self, v: Array) -> Array:
        return v * self.diagonal + self.blocks.spread(self.blocks.sums(v * self.a)) * self.column

    def spectrum(self) -> Spectrum:
        """f and g are (1, +-n), where n is the direction of the tail of a, or an axis if that tail is zero."""
        arithmetic, blocks = self.arithmetic, self.blocks
        tails, one = blocks.tail_norms(arithmetic, self.a), arithmetic.scalar(1)
        largest, middle = self.a[blocks.starts] + tails, self.eta * self.determinants
        ratio, is_flat = largest * largest / self.determinants, ~arithmetic.positive(tails)
        f = self.a / blocks.spread(np.where(is_flat, one, tails))
        f[blocks.starts] = f[blocks.starts[is_flat & (blocks.sizes > 1)] + 1] = one
        return Spectrum(middle * middle, k := ratio * ratio, k, f, blocks.reflect(f))


# The same in float64, by kernels that make one pass where NumPy makes many.


def second_order_cones(first: Array) -> SecondOrderCones:
    return CompiledCones(first) if kernels.native else SecondOrderCones(first)


def _suits(v: Array) -> bool:
    return v.dtype == _FLOAT and v.ndim == 1


class CompiledCones(SecondOrderCones):
    def __init__(self, first: Array) -> None:
        super().__init__(first)
        self.native, self.partition = kernels.native, kernels.native.partition(first)

    def sums(self, values: Array) -> Any:
        return self.native.sums(self.partition, values) if _suits(values) else super().sums(values)

    def determinants(self, v: Array) -> Any:
        return self.native.determinants(self.partition, v) if _suits(v) else super().determinants(v)

    def inside(self, arithmetic: Arithmetic, v: Array, is_dual: Array | None = None) -> Any:
        return self.native.inside(self.partition, v) if _suits(v) else super().inside(arithmetic, v)

    def tail_norms(self, arithmetic: Arithmetic, v: Array) -> Any:
        return self.native.tail_norms(self.partition, v) if _suits(v) else super().tail_norms(arithmetic, v)

    def scaling(self, arithmetic: Arithmetic, z: Array, s: Array) -> tuple[Automorphism, Array]:
        if not _suits(s):
            return super().scaling(arithmetic, z, s)
        w = CompiledAutomorphism(self, arithmetic, *self.native.scaling_between(self.partition, s, z))
        return w, w(s)

    def product(self, u: Array, v: Array) -> Any:
        return self.native.product(self.partition, u, v) if _suits(u) and _suits(v) else super().product(u, v)

    def divide(self, v: Array, point: Array) -> Any:
        return self.native.divide(self.partition, v, point) if _suits(v) else super().divide(v, point)

    def mapped(self, v: Array, function: Callable[[Array], Array]) -> Any:
        heads, norms = v[self.starts], self.native.tail_norms(self.partition, v)
        return self.native.with_eigenvalues(self.partition, v, norms, function(heads - norms), function(heads + norms))

    def inverse_steps(self, w: ConeScaling, point: Array, dz: Array, ds: Array) -> Any:
        at = self.partition, point, 1 / self.determinants(point)
        return self.native.approach(*at, dz), self.native.approach(*at, ds)


class CompiledAutomorphism(Automorphism):
    blocks: CompiledCones

    def __call__(self, v: Array) -> Array:
        return self.between(v, slice(0, None), 0.0, 0.0) if v.dtype == _FLOAT else super().__call__(v)

    def between(self, v: Array, span: slice, before: Number, after: Number) -> Any:
        if v.dtype != _FLOAT:
            return super().between(v, span, before, after)
        parts = self.blocks.partition, self.a, self.eta, self.determinants
        if v.ndim == 1:
            return self.blocks.native.scaled(*parts, v, len(v), span.start, before, after)
        return self.blocks.native.scaled(*parts, v.ravel(), v.shape[-1], span.start, before, after).reshape(v.shape)

    def spectrum(self) -> Spectrum:
        h, k, n = self.blocks.native.spectrum(self.blocks.partition, self.a, self.eta, self.determinants)
        return Spectrum(h, k, k, self.blocks.centre + n, self.blocks.centre - n)
