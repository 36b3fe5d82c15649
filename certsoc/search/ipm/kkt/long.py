"""The sparse symmetric form of H + Q, where H = inverse(W)^2, and the KKT solver that takes it to full precision.

On a block, H is a `Spectrum`: a multiple of the identity plus rank two. An expanded block enters as that diagonal with
two more rows and columns, so a large cone never becomes a dense block.
"""

import numpy as np

from certsoc.deadline import GaveUp
from certsoc.exact import Array
from certsoc.numerics.arithmetic import Arithmetic, Number
from certsoc.numerics.linalg.deflation import DeflatedLdl
from certsoc.numerics.linalg.ldl import LongLdl, TooManyProducts
from certsoc.results.findings.ipm import Numerical
from certsoc.search.algebra.cone import PrecisionLost, Spectrum
from certsoc.search.algebra.program import Program
from certsoc.search.ipm.kkt.solver import KktSolver


class Pattern:
    """The symmetric matrix [[H_x + P, -A'], [-A, -H_y]], with the blocks of `expanded` as diagonal plus rank two."""

    def __init__(self, program: Program, expanded: Array, row: Array, col: Array) -> None:
        self.program, blocks, p, count = program, program.cone, program.p, int(expanded.sum())
        self.members = np.flatnonzero(blocks.spread(expanded))
        self.size = program.size + 2 * count
        self._expanded = np.flatnonzero(expanded)
        self._block = (np.cumsum(expanded) - 1)[blocks.block[self.members]]
        extra = program.size + self._block
        everything, members = np.arange(self.size), self.members + program.in_cone.start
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


class LongSolver(KktSolver):
    def __init__(self, program: Program, *, deflated: bool = False, in_float64: bool = False) -> None:
        """`deflated` gets by with a factorisation that is too coarse: in float64, or at a precision that is fixed."""
        self.pattern = pattern = Pattern(program, program.cone.sizes > 1, program.row, program.col)
        shape = pattern.size, pattern.row, pattern.col
        self.ldl = (
            DeflatedLdl(*shape, pattern.signs, program.size, in_float64=in_float64) if deflated else LongLdl(*shape)
        )
        self.correctors = 2 if deflated and not in_float64 else 4

    def update(self) -> None:
        system, inverse = self.system, self.scaling.inverse
        program, arithmetic, spectrum = system.program, system.arithmetic, inverse.on_cone.spectrum()
        free = np.array([inverse.free_x, inverse.free_y])
        diagonal = (free * free)[(~program.is_x).astype(int)]
        diagonal[program.in_cone] = program.cone.spread(spectrum.h)
        values = self.pattern.values(arithmetic, spectrum, diagonal, system.values, system.p_values)
        try:
            self.ldl.factor(arithmetic, values)
        except TooManyProducts:
            raise GaveUp(Numerical.FACTOR_TOO_LARGE()) from None

    def work(self) -> float:
        ldl = self.ldl.ldl if isinstance(self.ldl, DeflatedLdl) else self.ldl
        return ldl.products() * (self.system.arithmetic.cost / 2 if isinstance(ldl, LongLdl) else 1)

    def solve(self, target: Array, residual: Array, accuracy: Number, only: Array | None = None) -> tuple[Array, Array]:
        arithmetic, scaling, size = self.system.arithmetic, self.scaling, len(target)
        move, rhs = arithmetic.zeros(size), scaling.inverse(target) + residual
        allowed = arithmetic.largest_log2(np.array([accuracy]))
        for attempt in range(self.ldl.most_solves):
            rhs = np.where(self.system.program.is_x, rhs, -rhs)
            step = self.ldl.solve(np.concatenate([rhs, arithmetic.zeros(self.pattern.size - size)]), again=attempt > 0)
            move = arithmetic.trim(move + step[:size])
            scaled = scaling.inverse(move)
            left = target - scaled + scaling(residual - self.system.skew(move))
            if arithmetic.largest_log2(left) < allowed:
                return move, scaled
            rhs = scaling.inverse(left)
        raise PrecisionLost
