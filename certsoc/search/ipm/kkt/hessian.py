"""The sparse symmetric form of H + Q, where H = inverse(W)^2.

On a block, H is a `Spectrum`: a multiple of the identity plus rank two. An expanded block enters as that diagonal with
two more rows and columns, so a large cone never becomes a dense block. A small block may be turned instead, to the
orthogonal axes in which H is diagonal.
"""

from __future__ import annotations

import numpy as np

from certsoc.exact import Array, spans
from certsoc.exact.matrix import run_starts
from certsoc.numerics import kernels
from certsoc.numerics.arithmetic import Arithmetic
from certsoc.search.algebra.compiled import scattered_products
from certsoc.search.algebra.cone import Spectrum
from certsoc.search.algebra.program import Program
from certsoc.search.algebra.second_order import SecondOrderCones


class Pattern:
    """The symmetric matrix [[H_x + P, -A'], [-A, -H_y]], with the blocks of `expanded` as diagonal plus rank two."""

    def __init__(self, program: Program, expanded: Array, row: Array, col: Array) -> None:
        self.program = program
        blocks, count = program.cone, int(expanded.sum())
        self.members = np.flatnonzero(blocks.spread(expanded))
        self.size = program.size + 2 * count
        self._expanded = np.flatnonzero(expanded)
        self._block = (np.cumsum(expanded) - 1)[blocks.block[self.members]]
        extra = program.size + self._block
        everything, members = np.arange(self.size), self.members + program.in_cone.start
        p = program.p
        self._above, self._on = np.flatnonzero(p.row < p.col), np.flatnonzero(p.row == p.col)
        self.row = np.concatenate([everything, col, members, members, p.row[self._above]])
        self.col = np.concatenate([everything, row + program.y.start, extra, extra + count, p.col[self._above]])
        sides = program.block_is_x[expanded]
        self.signs = np.where(np.concatenate([program.is_x, ~sides, sides]), 1, -1)

    def values(self, arithmetic: Arithmetic, spectrum: Spectrum, diagonal: Array, a: Array, p: Array) -> Array:
        size, split, h = self.program.size, self.program.x.stop, spectrum.h[self._expanded]

        def excess(k: Array) -> Array:
            return np.where(arithmetic.positive(k - 1), k - 1, arithmetic.scalar(0)) * h / 2

        high, low = spectrum.high[self._expanded], spectrum.low[self._expanded]
        up = arithmetic.sqrt(excess(high))[self._block] * spectrum.f[self.members]
        down = arithmetic.sqrt(excess(low) / low)[self._block] * spectrum.g[self.members]
        extra = arithmetic.from_floats(self.signs[size:] * 1.0)
        values = np.concatenate([diagonal, extra, a, up, down, p[self._above]])
        for negated in (values[split:size], values[self.size : self.size + len(a)]):
            np.negative(negated, out=negated)
        if len(curved := self.program.p.row[self._on]):
            values[curved] = values[curved] + p[self._on]
        return values

    def padded(self, arithmetic: Arithmetic, rhs: Array) -> Array:
        return np.concatenate([np.where(self.program.is_x, rhs, -rhs), arithmetic.zeros(self.size - len(rhs))])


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
            sizes = counts[heads[order[starts]]]
            piece = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(own)))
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
