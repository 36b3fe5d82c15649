"""The Jordan algebra of a product of second-order cones, on all blocks at once. A half-line has dimension 1."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from certsoc.exact import Array, spans
from certsoc.numerics.arithmetic import Arithmetic
from certsoc.search.algebra.jordan import Algebra

_MANY = 600  # blocks, from which a sparse product sums them faster than reduceat


class LorentzBlocks(Algebra):
    """A block v has the two eigenvalues v0 -+ |tail|, and its determinant v'Jv is their product."""

    def __init__(self, first: Array) -> None:
        super().__init__(first)
        self._signs = np.where(first, 1.0, -1.0)

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def degree(self) -> int:
        return len(self.starts)

    def sums(self, values: Array) -> Array:
        if len(self.starts) > _MANY and values.dtype == np.float64 and values.ndim == 1:
            return np.asarray(self._summing @ values)
        return super().sums(values)

    @cached_property
    def _summing(self) -> Any:
        from scipy.sparse import csr_array

        size = len(self.first)
        return csr_array(
            (np.ones(size), np.arange(size, dtype=np.int32), np.append(self.starts, size).astype(np.int32))
        )

    def reflect(self, v: Array) -> Array:
        """J v."""
        return v * self._signs if v.dtype == np.float64 else np.where(self.first, v, -v)

    def identity(self, arithmetic: Arithmetic) -> Array:
        return arithmetic.from_floats(self.first.astype(np.float64))

    def determinants(self, v: Array) -> Array:
        return self.sums(v * self.reflect(v))

    def inside(self, arithmetic: Arithmetic, v: Array) -> Array:
        """By block: is v certainly in the interior?"""
        return arithmetic.positive(v[self.starts]) & arithmetic.positive(self.determinants(v))

    def tail_norms(self, arithmetic: Arithmetic, v: Array) -> Array:
        return arithmetic.sqrt(self.sums(np.where(self.first, arithmetic.scalar(0), v * v)))

    def eigenvalues(self, arithmetic: Arithmetic, v: Array) -> tuple[Array, Array]:
        """The smaller and the larger, by block."""
        heads, tails = v[self.starts], self.tail_norms(arithmetic, v)
        return heads - tails, heads + tails

    def log2_extremes(self, arithmetic: Arithmetic, v: Array) -> tuple[Array, Array]:
        larger = arithmetic.log2(self.eigenvalues(arithmetic, v)[1])
        return arithmetic.log2(self.determinants(v)) - larger, larger  # v0 - |tail| would cancel

    def log2_margins(self, arithmetic: Arithmetic, v: Array) -> Array:
        return arithmetic.log2(self.determinants(v)) - arithmetic.log2(v[self.starts]) - 1

    def scaling_between(self, arithmetic: Arithmetic, s: Array, z: Array) -> Automorphism:
        trim = arithmetic.trim  # or the radii of balls, which grow with each cancellation, would cost their digits
        s_size, z_size = (trim(arithmetic.sqrt(trim(self.determinants(v)))) for v in (s, z))
        s, z = trim(s / self.spread(s_size)), trim(z / self.spread(z_size))
        w = trim(z + self.reflect(s)) / self.spread(arithmetic.sqrt(trim(2 + 2 * self.sums(s * z))))
        return Automorphism.root_of(self, arithmetic, w, arithmetic.sqrt(z_size / s_size))

    def product(self, u: Array, v: Array) -> Array:
        """u o v = (u'v, u0 v1 + v0 u1)."""
        result = self.spread(u[self.starts]) * v + self.spread(v[self.starts]) * u
        result[self.starts] = self.sums(u * v)
        return result

    def divide(self, v: Array, u: Array) -> Array:
        """The x with u o x = v."""
        reflected = self.reflect(u)
        heads = self.sums(reflected * v) / self.sums(reflected * u)
        result = (v - self.spread(heads) * u) / self.spread(u[self.starts])
        result[self.starts] = heads
        return result

    def square_root(self, v: Array) -> Array:
        """A multiple of v + sqrt(det v) e, by the Cayley-Hamilton identity."""
        root = v + self.first * self.spread(np.sqrt(abs(self.determinants(v))))
        return np.asarray(root / self.spread(np.sqrt(2 * root[self.starts])))

    def mean_eigenvalue(self, v: Array) -> float:
        return float(v[self.starts].mean()) if len(self) else 0.0

    def mapped(self, v: Array, function: Callable[[Array], Array]) -> Array:
        heads, tail = v[self.starts], np.where(self.first, 0.0, v)
        norms = np.sqrt(self.sums(tail * tail))
        low, high = function(heads - norms), function(heads + norms)
        result = tail * self.spread((high - low) / (2 * norms + 1e-300))
        result[self.starts] = (high + low) / 2
        return np.asarray(result)

    def approach_from(self, point: Array) -> Callable[[Array], Array]:
        inverse = self.reflect(point) / self.spread(self.determinants(point))
        inverse_determinants = self.determinants(inverse)

        def approach(d: Array) -> Array:
            """The larger root t of det(t point + d) = 0."""
            middle = self.sums(inverse * d)
            return np.sqrt(np.maximum(middle * middle - self.determinants(d) * inverse_determinants, 0)) - middle

        return approach

    @cached_property
    def pairs(self) -> tuple[Array, Array]:
        """The coordinates of a block diagonal matrix, row by row."""
        return spans(self.spread(self.starts), self.spread(self.sizes))


@dataclass(frozen=True, eq=False)
class Automorphism:
    """eta Q(a) on each block, where Q(a) = 2aa' - det(a) J and det(a) is close to 1.

    It is symmetric, a diagonal plus rank one, and an exact automorphism for any rational a inside the cone.
    """

    blocks: LorentzBlocks
    a: Array
    eta: Array

    @staticmethod
    def root_of(blocks: LorentzBlocks, arithmetic: Arithmetic, w: Array, eta: Array) -> Automorphism:
        """eta Q(w)^(1/2), for a w of determinant 1. It takes e to eta w."""
        a = w.copy()
        a[blocks.starts] += 1
        a = a / blocks.spread(arithmetic.sqrt(2 * a[blocks.starts]))
        return Automorphism(blocks, arithmetic.trim(a), arithmetic.trim(eta))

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
        return Automorphism(
            self.blocks, self.blocks.reflect(self.a), 1 / (self.eta * self.determinants * self.determinants)
        )

    def __call__(self, v: Array) -> Array:
        return v * self.diagonal + self.blocks.spread(self.blocks.sums(v * self.a)) * self.column
