"""The orthogonal, block diagonal matrix in whose columns H is diagonal on the small blocks."""

from __future__ import annotations

import numpy as np

from certsoc.exact import Array, spans
from certsoc.exact.matrix import run_starts
from certsoc.numerics import kernels
from certsoc.search.algebra.compiled import scattered_products
from certsoc.search.algebra.cone import Spectrum
from certsoc.search.algebra.second_order import SecondOrderCones


class Axes:
    """A group is a block that is turned, or one coordinate of any other. `values` are the entries, row by row."""

    def __init__(self, first: Array, *, is_second_order: bool) -> None:
        self.is_second_order = is_second_order  # so that f and g are (1, +-n), for which there is a kernel
        self.groups, self.is_identity = SecondOrderCones(first), bool(first.all())
        self._partition = kernels.native and kernels.native.partition(first)
        self.values = np.ones(len(first))

    def point_along(self, spectrum: Spectrum, span: slice) -> None:
        """Two reflections I - vv' and I - ww' take a block's first two axes to f and g, up to their signs."""
        groups, f, g = self.groups, np.zeros(len(self.groups.first)), np.zeros(len(self.groups.first))
        f[span], g[span] = spectrum.f, spectrum.g
        if self._partition and self.is_second_order:
            self.values = kernels.native.axes(self._partition, f - groups.centre)
            return
        is_turned, (row, col) = groups.spread(groups.sizes > 1), groups.pairs

        def reflector(u: Array, axis: Array) -> Array:
            lead = groups.spread(groups.sums(u * axis))
            return np.where(is_turned, (u + np.copysign(axis, lead)) / np.sqrt(1 + abs(lead)), 0)

        def reflected(u: Array) -> Array:
            return u - v * groups.spread(groups.sums(v * u))

        v = reflector(f / 2**0.5, groups.centre)
        w = reflector(reflected(g / 2**0.5), np.roll(groups.centre, 1) * ~groups.first)
        self.values = (row == col) - v[row] * v[col] - reflected(w)[row] * w[col]

    def times(self, v: Array, *, transposed: bool = False) -> Array:
        if self.is_identity:
            return v
        if self._partition:
            return np.asarray(kernels.native.turned(self._partition, self.values, v, transposed))
        row, col = self.groups.pairs[:: -1 if transposed else 1]
        return np.bincount(row, self.values * v[col], len(v))


class Turn:
    """Multiplies one side of a sparse matrix by the axes. The result's pattern never changes."""

    def __init__(self, axes: Axes, own: Array, other: Array) -> None:
        groups = axes.groups
        counts = groups.spread(groups.sizes)
        self.axes, self.own, self.other, self._source = axes, own, other, None
        if (counts[own] > 1).any():
            # The entries that share a group and a line on the other side become one dense piece.
            heads = groups.spread(groups.starts)[own]
            order = (keys := heads * len(counts) + other).argsort(kind="stable")
            starts = run_starts(keys[order])
            sizes, piece = (
                counts[heads[order[starts]]],
                np.repeat(np.arange(len(starts)), np.diff(starts, append=len(own))),
            )
            entry, self._target = spans((sizes.cumsum() - sizes)[piece], sizes[piece])
            self._source = order[entry]
            self._factor = spans((counts.cumsum() - counts)[own[order]], sizes[piece])[1]
            owner, self.own = spans(heads[order[starts]], sizes)
            self.other = other[order[starts]][owner]

    def __call__(self, values: Array) -> Array:
        if self._source is None:
            return values
        parts = self._target, values, self._source, self.axes.values, self._factor
        return np.asarray(scattered_products(len(self.own), *parts))
