"""The sparse symmetric form of H + Q, where H = inverse(W)^2.

On a block, H = h (I + (k - 1) ff' - (1 - 1/k) gg') with f, g = (1, +-n) / sqrt 2 and a unit vector n. An expanded
block enters as that diagonal with two more rows and columns, so a large cone never becomes a dense block.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from certsoc.exact import Array
from certsoc.numerics.arithmetic import Arithmetic
from certsoc.search.algebra.compiled import CompiledAutomorphism
from certsoc.search.algebra.program import Program
from certsoc.search.algebra.scaling import Scaling


@dataclass(frozen=True)
class Spectrum:
    """H by block, and n by coordinate with 0 at the heads."""

    h: Array
    k: Array
    n: Array

    @staticmethod
    def of(arithmetic: Arithmetic, scaling: Scaling) -> Spectrum:
        inverse, blocks = scaling.cones.inverse, scaling.program.blocks
        if isinstance(inverse, CompiledAutomorphism):
            return Spectrum(*inverse.spectrum())
        tails = blocks.tail_norms(arithmetic, inverse.a)
        largest, middle = inverse.a[blocks.starts] + tails, inverse.eta * inverse.determinants
        ratio = largest * largest / inverse.determinants
        flat = ~arithmetic.positive(tails)
        n = inverse.a / blocks.spread(np.where(flat, arithmetic.scalar(1), tails))
        n[blocks.starts[flat & (blocks.sizes > 1)] + 1] = arithmetic.scalar(1)
        n[blocks.starts] = arithmetic.scalar(0)
        return Spectrum(middle * middle, ratio * ratio, n)


class Pattern:
    """The symmetric matrix [[H_x + P, -A'], [-A, -H_y]], with the blocks of `expanded` as diagonal plus rank two."""

    def __init__(self, program: Program, expanded: Array, row: Array, col: Array) -> None:
        self.program = program
        blocks, count = program.blocks, int(expanded.sum())
        self.members = np.flatnonzero(blocks.spread(expanded))
        self.size = program.size + 2 * count
        self._expanded, self._heads = np.flatnonzero(expanded), blocks.first[self.members].astype(np.float64)
        self._block = (np.cumsum(expanded) - 1)[blocks.block[self.members]]
        extra = program.size + self._block
        everything, members = np.arange(self.size), self.members + program.cone.start
        p = program.p
        self._above, self._on = np.flatnonzero(p.row < p.col), np.flatnonzero(p.row == p.col)
        self.row = np.concatenate([everything, col, members, members, p.row[self._above]])
        self.col = np.concatenate([everything, row + program.y.start, extra, extra + count, p.col[self._above]])
        sides = program.block_is_x[expanded]
        self.signs = np.where(np.concatenate([program.is_x, ~sides, sides]), 1, -1)

    def values(self, arithmetic: Arithmetic, spectrum: Spectrum, diagonal: Array, a: Array, p: Array) -> Array:
        members, size, split, extra = (
            self.members,
            self.program.size,
            self.program.x.stop,
            self.signs[self.program.size :],
        )
        h, k, n = spectrum.h[self._expanded], spectrum.k[self._expanded], spectrum.n[members]
        head, block = arithmetic.from_floats(self._heads), self._block
        excess = np.where(arithmetic.positive(k - 1), k - 1, arithmetic.scalar(0)) * h / 2
        up, down = arithmetic.sqrt(excess)[block] * (head + n), arithmetic.sqrt(excess / k)[block] * (head - n)
        values = np.concatenate([diagonal, arithmetic.from_floats(extra * 1.0), a, up, down, p[self._above]])
        for negated in (values[split:size], values[self.size : self.size + len(a)]):
            np.negative(negated, out=negated)
        if len(curved := self.program.p.row[self._on]):
            values[curved] = values[curved] + p[self._on]
        return values

    def padded(self, arithmetic: Arithmetic, rhs: Array) -> Array:
        return np.concatenate([np.where(self.program.is_x, rhs, -rhs), arithmetic.zeros(self.size - len(rhs))])
