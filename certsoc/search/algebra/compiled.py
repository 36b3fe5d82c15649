"""The float64 cases of lorentz.py and scaling.py by the kernels, which make one pass where NumPy makes many."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from certsoc.exact import Array
from certsoc.numerics import kernels
from certsoc.numerics.arithmetic import Arithmetic, Number
from certsoc.search.algebra.lorentz import Automorphism, LorentzBlocks

_FLOAT = np.dtype(np.float64)


def lorentz_blocks(first: Array) -> LorentzBlocks:
    return CompiledBlocks(first) if kernels.native else LorentzBlocks(first)


def _suits(v: Array) -> bool:
    return v.dtype == _FLOAT and v.ndim == 1


class CompiledBlocks(LorentzBlocks):
    def __init__(self, first: Array) -> None:
        super().__init__(first)
        self.native, self.partition = kernels.native, kernels.native.partition(first)

    def sums(self, values: Array) -> Any:
        return self.native.sums(self.partition, values) if _suits(values) else super().sums(values)

    def determinants(self, v: Array) -> Any:
        return self.native.determinants(self.partition, v) if _suits(v) else super().determinants(v)

    def inside(self, arithmetic: Arithmetic, v: Array) -> Any:
        return self.native.inside(self.partition, v) if _suits(v) else super().inside(arithmetic, v)

    def tail_norms(self, arithmetic: Arithmetic, v: Array) -> Any:
        return self.native.tail_norms(self.partition, v) if _suits(v) else super().tail_norms(arithmetic, v)

    def scaling_between(self, arithmetic: Arithmetic, s: Array, z: Array) -> Automorphism:
        if not _suits(s):
            return super().scaling_between(arithmetic, s, z)
        return CompiledAutomorphism(self, *self.native.scaling_between(self.partition, s, z))

    def product(self, u: Array, v: Array) -> Any:
        return self.native.product(self.partition, u, v) if _suits(u) and _suits(v) else super().product(u, v)

    def divide(self, v: Array, u: Array) -> Any:
        return self.native.divide(self.partition, v, u) if _suits(u) and _suits(v) else super().divide(v, u)

    def mean_product(self, u: Array, v: Array) -> float:
        return float(u @ v) / max(len(self), 1)

    def mapped(self, v: Array, function: Callable[[Array], Array]) -> Any:
        heads, norms = v[self.starts], self.native.tail_norms(self.partition, v)
        return self.native.with_eigenvalues(self.partition, v, norms, function(heads - norms), function(heads + norms))

    def approach_from(self, point: Array) -> Callable[[Array], Any]:
        inverse_determinants = 1 / self.determinants(point)
        return lambda d: self.native.approach(self.partition, point, inverse_determinants, d)


class CompiledAutomorphism(Automorphism):
    blocks: CompiledBlocks

    @cached_property
    def inverse(self) -> Automorphism:
        eta = 1 / (self.eta * self.determinants * self.determinants)
        return CompiledAutomorphism(self.blocks, self.blocks.reflect(self.a), eta)

    def __call__(self, v: Array) -> Array:
        return self.between(v, 0, 0.0, 0.0) if v.dtype == _FLOAT else super().__call__(v)

    def spectrum(self) -> Any:
        return self.blocks.native.spectrum(self.blocks.partition, self.a, self.eta, self.determinants)

    def between(self, v: Array, lead: int, before: Number, after: Number) -> Any:
        """With `lead` more coordinates before the cones and any number after them, which are only multiplied."""
        blocks, parts = self.blocks, (self.a, self.eta, self.determinants)
        if v.ndim == 1:
            return blocks.native.scaled(blocks.partition, *parts, v, len(v), lead, before, after)
        rows = blocks.native.scaled(blocks.partition, *parts, v.ravel(), v.shape[-1], lead, before, after)
        return rows.reshape(v.shape)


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
