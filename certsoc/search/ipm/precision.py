"""The one table of precision levels and factorisations, for the interior-point method and the paper's method."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

from certsoc.deadline import GaveUp
from certsoc.exact import Rational
from certsoc.numerics import kernels
from certsoc.numerics.arithmetic import arithmetic_named
from certsoc.numerics.arithmetic.integers import log2_of
from certsoc.results.findings.ipm import Numerical
from certsoc.results.statistics import current
from certsoc.search.algebra.program import Program, System
from certsoc.search.algebra.second_order import SecondOrderCones
from certsoc.search.ipm.kkt.dense import DenseSolver, suits_dense
from certsoc.search.ipm.kkt.long import LongSolver
from certsoc.search.ipm.kkt.solver import KktSolver
from certsoc.search.ipm.kkt.sparse import SparseSolver

_SPARE_BITS = 80  # of a long arithmetic, beyond what the condition calls for
_CEILING = 2048  # bits, unless the data or the gap are long
_DENSE_ADVANTAGE, _LONG_DENSE_ADVANTAGE = 5, 30  # how much faster dense products run, in float64 and beyond it
_DEAR = 100  # products for each entry, from which a long factorisation costs more than refining a float one
_COMPILED_GAIN = 4  # times as many, in the kernels
_CHEAP_QR, _LARGEST_QR = 3e6, 3e7  # products up to which QR is taken from the start, and entries up to which at all
_DEAREST_QR, _DEAREST_ROUNDED_QR = 1e11, 1e9  # products. A search on rounded data is often only a second opinion
_DEAREST_LONG = {True: 1e10, False: 3e8}  # products for an iteration, with the compiled kernels and without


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
class Level:
    """A long arithmetic gets `spare_share` of the spare bits, and `bits_per_bit` for each bit of the condition."""

    solver: Callable[[Program], KktSolver]
    bits_per_bit: float = 2.0  # 1 holds the iterate, and a factorisation of H + Q, which squares W, needs 2
    spare_share: float = 1.0
    most_log2_condition: float = math.inf  # beyond which "auto" leaves this level before it fails


# These two solvers need SciPy, which a small problem never loads.
def _schur(*factors: str) -> Level:
    def solver(program: Program) -> KktSolver:
        from certsoc.search.ipm.kkt.schur import SchurSolver

        return SchurSolver(program, factors)

    return Level(solver)


def _folding(program: Program) -> KktSolver:
    from certsoc.search.ipm.kkt.folding import FoldingSolver

    return FoldingSolver(program)


_LONG, _REFINED = Level(LongSolver), Level(partial(LongSolver, deflated=True, in_float64=True))

# "auto" takes the levels of a row for "float64", and after them those of a row for "long". Any other arithmetic is
# "named". The first row whose condition holds is taken. The last level gets more bits each time that it fails.
TABLE: list[tuple[str, Callable[[Precision], Any], list[Level]]] = [
    ("float64", lambda case: case.schur and case.schur.is_sparse, [_schur("sparse")]),
    ("float64", lambda case: case.affords_qr and case.schur.qr_products <= _CHEAP_QR, [_schur("qr")]),
    ("float64", lambda case: case.affords_qr, [_schur("cholesky", "qr")]),
    ("float64", lambda case: case.schur, [_schur("cholesky")]),
    ("float64", lambda case: suits_dense(case.program, _DENSE_ADVANTAGE), [Level(DenseSolver, most_log2_condition=46)]),
    ("float64", lambda case: True, [Level(SparseSolver)]),
    ("long", lambda case: case.schur and case.schur.long_products > _DEAREST_LONG[bool(kernels.native)], []),
    ("long", lambda case: case.schur, [_schur("long")]),
    ("long", lambda case: case.can_fold, [Level(_folding, 1.0, spare_share=0.5), Level(_folding, 2.5)]),
    ("long", lambda case: case.is_cheap_to_factor, [_LONG]),
    ("long", lambda case: kernels.native, [_REFINED, _LONG]),
    # On Python objects those two are so slow that the few bits from a long iterate alone are worth a try.
    ("long", lambda case: True, [Level(SparseSolver, 1.0), _REFINED, _LONG]),
    ("named", lambda case: case.schur, [_schur("long")]),
    ("named", lambda case: case.fixed_bits, [_LONG, Level(partial(LongSolver, deflated=True))]),
    ("named", lambda case: True, [Level(LongSolver, 2.5)]),
]


class Precision:
    """A program's way through the table. `system` and `kkt` are those of the present level."""

    program: Program
    system: System
    kkt: KktSolver
    fixed_bits: int | None

    def __init__(self, program: Program, numerics: Numerics) -> None:
        self.program, self.numerics, self.is_automatic = program, numerics, numerics.arithmetic == "auto"
        self.fixed_bits = None if self.is_automatic else numerics.precision
        self._name = "float64" if self.is_automatic else numerics.arithmetic  # of the arithmetic
        self._levels = self._row("float64" if self._name == "float64" else "named")
        self._spare_bits, self._log2_condition, self._bits = _SPARE_BITS, 0.0, 0
        self._convert(is_new_level=True)

    def provide_for(self, log2_condition: float) -> None:
        """Gives the next iteration enough precision for a scaling of this condition."""
        self._log2_condition = max(self._log2_condition, log2_condition)
        if self.is_automatic and log2_condition > self._levels[0].most_log2_condition:
            self.rise()
        elif self._name != "float64" and min(self._wanted_bits(), self._ceiling) > self._bits:
            self._convert()

    def rise(self) -> None:
        """After a failure: to the next level, or to more bits on the last one."""
        if self.numerics.arithmetic == "float64":
            raise PrecisionRanOut(Numerical.FLOAT64_RAN_OUT())
        if self._name == "float64":
            if not (levels := self._row("long")):
                raise PrecisionRanOut(Numerical.MATRICES_TOO_LARGE())
            self._name, self._levels = "long", levels
        elif len(self._levels) > 1:
            self._levels = self._levels[1:]
        elif self.fixed_bits:
            raise PrecisionRanOut(Numerical.PRECISION_RAN_OUT(bits=self._bits))
        else:
            self._spare_bits = 2 * self._spare_bits + 128
            return self._convert()
        self._convert(is_new_level=True)

    def _row(self, arithmetic: str) -> list[Level]:
        return next(levels for name, holds, levels in TABLE if name == arithmetic and holds(self))

    def _wanted_bits(self) -> int:
        level = self._levels[0]
        wanted = self._spare_bits * level.spare_share + level.bits_per_bit * self._log2_condition
        return self.fixed_bits or 64 * math.ceil(wanted / 64)

    def _convert(self, *, is_new_level: bool = False) -> None:
        bits = self._wanted_bits()
        if self._name != "float64" and bits > self._ceiling:
            if self._bits >= self._ceiling:
                raise PrecisionRanOut(Numerical.PRECISION_RAN_OUT(bits=self._bits))
            bits = self._ceiling
        arithmetic = arithmetic_named(self._name, bits)
        if self._name == "long" and arithmetic.bits > self._ceiling:  # words come in a few lengths only
            arithmetic = arithmetic_named("mpfr", bits)
        if is_new_level or arithmetic.name != self.system.arithmetic.name:
            self.kkt = self._levels[0].solver(self.program)
        self.system, self._bits = self.kkt.system_type(self.program, arithmetic), arithmetic.bits
        if arithmetic.bits >= (statistics := current()).precision or self.fixed_bits:
            statistics.arithmetic, statistics.precision = arithmetic.name, arithmetic.bits

    @cached_property
    def _ceiling(self) -> int:
        """The search must end on problems that no precision decides. Longer data can hide a finer answer."""
        conic = self.program.conic
        parts = (conic.a.entries, conic.b, conic.c)
        longest = max(int(max(abs(part.num).max(initial=0), part.den).numerator).bit_length() for part in parts)
        return self.numerics.precision or max(_CEILING, 16 * longest, 8 * self.numerics.resolution)

    # The conditions of the table.

    @cached_property
    def schur(self) -> Any:
        """The `Sides` of the Schur complement, if the cone needs one."""
        if self.program.cone.has_spectrum:
            return None
        from certsoc.search.ipm.kkt.sides import sides_of

        return sides_of(self.program)

    @property
    def affords_qr(self) -> bool:
        if not self.schur or self.program.is_quadratic:
            return False
        dearest = _DEAREST_ROUNDED_QR if self.program.is_rounded else _DEAREST_QR
        return bool(self.schur.qr_entries <= _LARGEST_QR and self.schur.qr_products <= dearest)

    @property
    def can_fold(self) -> bool:
        is_second_order = isinstance(self.program.cone, SecondOrderCones)
        return is_second_order and min(self.program.shape) > 8 and suits_dense(self.program, _LONG_DENSE_ADVANTAGE)

    @property
    def is_cheap_to_factor(self) -> bool:
        """Judging by the float64 factorisation."""
        dear = _DEAR * (_COMPILED_GAIN if kernels.native else 1) * (len(self.program.row) + self.program.size)
        return not isinstance(self.kkt, SparseSolver) or self.kkt.ldl.products() < dear
