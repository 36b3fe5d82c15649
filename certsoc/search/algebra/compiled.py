"""Float64 cases of second_order.py and of the KKT solvers, by kernels that make one pass where NumPy makes many."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from certsoc.exact import Array
from certsoc.numerics import kernels
from certsoc.numerics.arithmetic import Arithmetic, Number
from certsoc.search.algebra.cone import ConeScaling, Spectrum
from certsoc.search.algebra.second_order import Automorphism, SecondOrderCones

_FLOAT = np.dtype(np.float64)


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

    def _nesterov_todd(self, arithmetic: Arithmetic, z: Array, s: Array) -> Automorphism:
        if not _suits(s):
            return super()._nesterov_todd(arithmetic, z, s)
        return CompiledAutomorphism(self, arithmetic, *self.native.scaling_between(self.partition, s, z))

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


def largest_by_side(mask: Array, u: Array, v: Array) -> tuple[float, float]:
    """The largest of 0, u on the mask and v off it, and the same with u and v exchanged. A NaN is kept."""
    if kernels.native:
        return kernels.native.largest_by_side(mask, u, v)  # type: ignore[no-any-return]
    return float(np.where(mask, u, v).max(initial=0)), float(np.where(mask, v, u).max(initial=0))


def scattered_products(size: int, target: Array, u: Array, left: Array, v: Array, right: Array) -> Any:
    """Adds u[left] v[right] up at `target`."""
    if kernels.native:
        return kernels.native.scattered_products(target, u, left, v, right, size)
    return np.bincount(target, u[left] * v[right], size)


def symmetric_sums(row: Array, col: Array, entries: Array, v: Array, *, squared: bool = False) -> Any:
    """|M| v, or the same of the squares, for the symmetric M that has these entries on one side of its diagonal."""
    if kernels.native:
        return kernels.native.symmetric_sums(row, col, entries, v, squared)
    sizes = entries * entries if squared else abs(entries)
    return np.bincount(row, sizes * v[col], len(v)) + np.bincount(col, sizes * v[row], len(v))
