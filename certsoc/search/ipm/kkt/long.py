"""The KKT solver to the full precision of a long arithmetic, by a sparse factorisation of H + Q."""

from __future__ import annotations

import numpy as np

from certsoc.deadline import GaveUp
from certsoc.exact import Array
from certsoc.numerics.arithmetic import Number
from certsoc.numerics.linalg.deflation import DeflatedLdl
from certsoc.numerics.linalg.ldl import LongLdl, TooManyProducts
from certsoc.results.findings.ipm import Numerical
from certsoc.search.algebra.cone import PrecisionLost
from certsoc.search.algebra.program import Program
from certsoc.search.ipm.kkt.hessian import Pattern
from certsoc.search.ipm.kkt.solver import KktSolver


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
        try:
            self.ldl.factor(
                arithmetic, self.pattern.values(arithmetic, spectrum, diagonal, system.values, system.p_values)
            )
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
            step = self.ldl.solve(self.pattern.padded(arithmetic, rhs), again=attempt > 0)
            move = arithmetic.trim(move + step[:size])
            scaled = scaling.inverse(move)
            left = target - scaled + scaling(residual - self.system.skew(move))
            if arithmetic.largest_log2(left) < allowed:
                return move, scaled
            rhs = scaling.inverse(left)
        raise PrecisionLost
