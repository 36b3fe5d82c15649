"""Chooses the arithmetic, the precision and the projector, and moves to finer ones when they stop being enough."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

from certsoc.deadline import GaveUp
from certsoc.exact import Rational
from certsoc.numerics import kernels
from certsoc.numerics.arithmetic import Arithmetic, arithmetic_named
from certsoc.numerics.arithmetic.dyadic import log2_of
from certsoc.results.findings.ipm import Numerical
from certsoc.results.statistics import current
from certsoc.search.algebra.program import Program, System
from certsoc.search.algebra.scaling import Projector
from certsoc.search.ipm.kkt.dense import DenseProjector, suits_dense

_FLOAT_DEPTH = 46  # the deepest scaling at which a dense float64 projection still has a few correct bits
_DENSE_ADVANTAGE, _LONG_DENSE_ADVANTAGE = 5, 30  # how much faster dense products run, in float64 and beyond it
_SPARE_BITS = 80  # of a long arithmetic, beyond what the depth calls for
_CEILING = 2048  # bits, unless the data or the gap are long
_DEAR = 100  # products for each entry, from which a long factorisation costs more than refining a float one
_COMPILED_GAIN = 4  # times as many, in the kernels


class PrecisionRanOut(GaveUp):
    pass


@dataclass(frozen=True)
class Numerics:
    """What the user asked for. A named arithmetic runs at `precision`, and "auto" takes it as its ceiling."""

    arithmetic: str = "auto"
    precision: int | None = None
    resolution: int = 0  # bits of the gap or the eps, which raise the default ceiling

    def resolving(self, size: Rational) -> Numerics:
        return replace(self, resolution=round(-log2_of(size)))


@dataclass(frozen=True)
class _Rung:
    arithmetic: str
    projector: Callable[[Program], Projector]
    bits_per_depth: float = 0.0  # 1 holds the iterate, and a factorisation of H + Q, which squares W, needs 2
    system: Callable[[Program, Arithmetic], System] = System
    spare_share: float = 1.0  # of the spare bits, which is less where W is not squared


def _sparse(program: Program) -> Projector:
    from certsoc.search.ipm.kkt.sparse import SparseProjector

    return SparseProjector(program)


def _long(program: Program, **options: bool) -> Projector:
    from certsoc.search.ipm.kkt.long import LongProjector

    return LongProjector(program, **options)


def _schur(program: Program) -> Projector:
    from certsoc.search.ipm.kkt.schur import SchurProjector

    return SchurProjector(program)


class Ladder:
    """`system` and `projector` are those of the present rung. Depth is log2 of the condition of the scaling."""

    def __init__(self, program: Program, numerics: Numerics) -> None:
        self.program, self.numerics = program, numerics
        self._spare_bits, self._depth = _SPARE_BITS, 0.0
        self._pinned = numerics.precision if numerics.arithmetic != "auto" else None
        if program.has_matrices:
            self._rungs = [_Rung("float64" if numerics.arithmetic == "auto" else numerics.arithmetic, _schur, 2.0)]
        elif numerics.arithmetic in ("auto", "float64"):
            self._rungs = [_Rung("float64", DenseProjector if suits_dense(program, _DENSE_ADVANTAGE) else _sparse)]
        else:
            self._rungs = [_Rung(numerics.arithmetic, _long, 2.5)]
            self._rungs += [_Rung(numerics.arithmetic, partial(_long, deflated=True))] * bool(self._pinned)
        self._enter()

    @property
    def in_float64(self) -> bool:
        return self._rungs[0].arithmetic == "float64"

    def deepen(self, depth: float) -> None:
        """Gives the next round enough precision for a scaling of this depth."""
        self._depth = max(self._depth, depth)
        if not self.in_float64:
            if min(self._bits(), self._ceiling) > self.system.arithmetic.bits:
                self._convert()
        elif depth > _FLOAT_DEPTH and isinstance(self.projector, DenseProjector) and self.numerics.arithmetic == "auto":
            self.climb()

    def climb(self) -> None:
        """After a round has failed."""
        if self.numerics.arithmetic == "float64" or (self._pinned and len(self._rungs) == 1):
            raise self._ran_out()
        if self.in_float64:
            self._rungs += self._long_rungs()
        if len(self._rungs) > 1:
            del self._rungs[0]
            self._enter()
        else:
            self._spare_bits = 2 * self._spare_bits + 128
            self._convert()

    def _long_rungs(self) -> list[_Rung]:
        if self.program.has_matrices:
            from certsoc.search.ipm.kkt.schur import affords_long

            if not affords_long(self.program):
                raise PrecisionRanOut(Numerical.MATRICES_TOO_LARGE())
            return [_Rung("long", _schur, 2.0)]
        if suits_dense(self.program, _LONG_DENSE_ADVANTAGE) and min(self.program.shape) > 8:
            from certsoc.search.ipm.kkt.folding import DenseSystem, FoldingProjector

            return [_Rung("long", FoldingProjector, bits, DenseSystem, share) for bits, share in ((1, 0.5), (2.5, 1))]
        dear = _DEAR * (1 if kernels.native is None else _COMPILED_GAIN) * (len(self.program.row) + self.program.size)
        if getattr(self.projector, "products", 0) < dear:
            return [_Rung("long", _long, 2.0)]
        rungs = [_Rung("long", partial(_long, deflated=True, in_float64=True), 2.0), _Rung("long", _long, 2.0)]
        # On Python objects those two are so slow that the few bits from a long iterate alone are worth a try.
        return rungs if kernels.native else [_Rung("long", _sparse, 1.0), *rungs]

    @cached_property
    def _ceiling(self) -> int:
        """The search must end on problems that no precision decides. Longer data can hide a deeper answer."""
        conic = self.program.conic
        parts = (conic.a.entries, conic.b, conic.c)
        longest = max(int(max(abs(part.num).max(initial=0), part.den).numerator).bit_length() for part in parts)
        return self.numerics.precision or max(_CEILING, 16 * longest, 8 * self.numerics.resolution)

    def _bits(self) -> int:
        wanted = self._spare_bits * self._rungs[0].spare_share + self._rungs[0].bits_per_depth * self._depth
        return 53 if self.in_float64 else self._pinned or 64 * math.ceil(wanted / 64)

    def _enter(self) -> None:
        self._name = ""
        self._convert()

    def _convert(self) -> None:
        bits = self._bits()
        if not self.in_float64 and not self._pinned and bits > self._ceiling:
            if hasattr(self, "system") and self.system.arithmetic.bits >= self._ceiling:
                raise self._ran_out()
            bits = self._ceiling
        arithmetic = arithmetic_named(self._rungs[0].arithmetic, bits)
        if arithmetic.bits > bits and arithmetic.bits > self._ceiling:  # words come in a few lengths only
            arithmetic = arithmetic_named("mpfr", bits)
        self.system: System = self._rungs[0].system(self.program, arithmetic)
        if arithmetic.name != self._name:
            self.projector, self._name = self._rungs[0].projector(self.program), arithmetic.name
        if arithmetic.bits >= (statistics := current()).precision or self._pinned:
            statistics.arithmetic, statistics.precision = arithmetic.name, arithmetic.bits

    def _ran_out(self) -> PrecisionRanOut:
        arithmetic = self.system.arithmetic
        if self.numerics.arithmetic == "float64":
            return PrecisionRanOut(Numerical.FLOAT64_RAN_OUT())
        return PrecisionRanOut(Numerical.PRECISION_RAN_OUT(bits=arithmetic.bits))
