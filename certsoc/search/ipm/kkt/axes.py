"""The orthogonal, block diagonal matrix in whose columns H is diagonal on the small blocks."""

from __future__ import annotations

import numpy as np

from certsoc.exact import Array, spans
from certsoc.exact.matrix import run_starts
from certsoc.numerics import kernels
from certsoc.search.algebra.compiled import scattered_products
from certsoc.search.algebra.lorentz import LorentzBlocks


class Axes:
    """A group is a block that is turned, or one coordinate of any other. `values` are the entries, row by row."""

    def __init__(self, first: Array) -> None:
        self.groups, self.is_identity = LorentzBlocks(first), bool(first.all())
        self._partition = kernels.native and kernels.native.partition(first)
        self.values = np.ones(len(first))

    def point_along(self, n: Array) -> None:
        """For each block the columns f and g, and those of a reflection that takes its n to an axis."""
        if self._partition:
            self.values = kernels.native.axes(self._partition, n)
            return
        groups = self.groups
        turning = np.flatnonzero(groups.spread(groups.sizes)[groups.pairs[0]] > 1)
        row, col = (index[turning] for index in groups.pairs)
        second = groups.starts[groups.block[row]] + 1
        lead, signs = n[second], np.where(col == second, -1, 1)
        others = (row == col) - (n[row] + (row == second) * np.copysign(1, lead)) * n[col] / (1 + abs(lead))
        self.values = np.ones(len(groups.pairs[0]))
        self.values[turning] = np.where(col > second, others, (groups.first[row] + signs * n[row]) / 2**0.5)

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
