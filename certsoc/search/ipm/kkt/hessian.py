"""The sparse symmetric form of H + Q, where H = inverse(W)^2.

On a block, H is a `Spectrum`: a multiple of the identity plus rank two. An expanded block enters as that diagonal with
two more rows and columns, so a large cone never becomes a dense block.
"""

from __future__ import annotations

import numpy as np

from certsoc.exact import Array
from certsoc.numerics.arithmetic import Arithmetic
from certsoc.search.algebra.cone import Spectrum
from certsoc.search.algebra.program import Program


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
