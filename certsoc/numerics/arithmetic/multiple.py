"""The arithmetics of any precision. Each says how to make, read and round one number; arrays hold them as objects."""

import math
import threading
from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import gmpy2
import numpy as np

from certsoc.exact import Array, Rational, Vector, objects
from certsoc.numerics.arithmetic.base import Arithmetic, Number, Operator
from certsoc.numerics.arithmetic.integers import log2_of

_flint_lock = threading.RLock()


@contextmanager
def flint_precision(bits: int) -> Iterator[None]:
    """FLINT has one precision for the whole process, so threads take turns."""
    from flint import ctx

    with _flint_lock, ctx.workprec(bits):
        yield


def _each(function: Callable[[Any], Any], values: Array) -> Array:
    return objects(map(function, values.tolist()))


class Multiple(Arithmetic):
    def __init__(self, bits: int) -> None:
        self.bits = bits

    @abstractmethod
    def number(self, value: Rational) -> Number: ...

    @abstractmethod
    def mantissa(self, value: Number) -> tuple[int, int]:
        """The m and e of a trimmed number m 2^e."""

    @abstractmethod
    def root(self, value: Number) -> Number: ...

    def array(self, values: Vector, exponents: Array | int = 0) -> Array:
        distinct, place = np.unique(np.broadcast_to(exponents, len(values)), return_inverse=True)
        units = objects(self.number(gmpy2.mpq(2) ** exponent / values.den) for exponent in distinct.tolist())
        return _each(self.number, values.num) * units[place]

    def exact(self, values: Array) -> Vector:
        pairs = [self.mantissa(value) for value in self.trim(values).tolist()]
        lowest = min(0, min((exponent for mantissa, exponent in pairs if mantissa), default=0))
        return Vector(objects(m << (exponent - lowest) if m else 0 for m, exponent in pairs), 1 << -lowest)

    def from_floats(self, values: Array) -> Array:
        return _each(lambda value: self.number(gmpy2.mpq(value)), values)

    def floats(self, values: Array) -> Array:
        return values.astype(np.float64)

    def log2(self, values: Array) -> Array:
        floats = abs(self.floats(values))
        ordinary = (floats > 1e-300) & (floats < 1e300)
        sizes = np.log2(np.where(ordinary, floats, 1))
        pairs = map(self.mantissa, self.trim(values[~ordinary]).tolist())
        sizes[~ordinary] = [log2_of(mantissa) + exponent for mantissa, exponent in pairs]
        return sizes

    def sqrt(self, values: Array) -> Array:
        """Rounding may leave a square just below zero, which counts as zero."""
        return _each(self.root, np.where(self.positive(values), values, self.scalar(0)))

    def operator(self, shape: tuple[int, int], row: Array, col: Array, values: Array) -> Operator:
        return _SparseOperator(self.zeros(shape[0]), row, col, values)


class _SparseOperator:
    def __init__(self, zeros: Array, row: Array, col: Array, values: Array) -> None:
        self.zeros, self.col, self.values = zeros, col, values
        self.rows, self.starts = np.unique(row, return_index=True)

    def __matmul__(self, vector: Array) -> Array:
        product = self.zeros.copy()
        product[self.rows] = np.add.reduceat(self.values * vector[self.col], self.starts)
        return product


class Mpfr(Multiple):
    """The fastest of these."""

    name = "mpfr"
    number = staticmethod(gmpy2.mpfr)
    root = staticmethod(gmpy2.sqrt)

    def active(self) -> AbstractContextManager[Any]:
        return gmpy2.context(precision=self.bits)

    def mantissa(self, value: Number) -> tuple[int, int]:
        if not value.is_finite():
            raise ZeroDivisionError("a divisor was rounded to zero")
        mantissa, exponent = value.as_mantissa_exp()
        return int(mantissa), int(exponent)

    def from_floats(self, values: Array) -> Array:
        return _each(gmpy2.mpfr, values)


class Mpmath(Multiple):
    name, overhead = "mpmath", 2500

    def __init__(self, bits: int) -> None:
        import mpmath

        super().__init__(bits)
        self.context = mpmath.mp.clone()  # its numbers carry their precision, so mpmath's own is never touched
        self.context.prec = bits

    def number(self, value: Rational) -> Number:
        return self.context.mpf(int(value.numerator)) / int(value.denominator)

    def mantissa(self, value: Number) -> tuple[int, int]:
        negative, mantissa, exponent, _ = value._mpf_
        return int(-mantissa if negative else mantissa), int(exponent)

    def root(self, value: Number) -> Number:
        return self.context.sqrt(value)


class Rationals(Multiple):
    """Every operation is exact but for `sqrt` and `trim`, which round to dyadics of `bits` bits."""

    name, overhead = "rational", 2500

    def __init__(self, bits: int) -> None:
        from flint import fmpq

        super().__init__(bits)
        self.fmpq = fmpq

    def number(self, value: Rational) -> Number:
        return self.fmpq(int(value.numerator), int(value.denominator))

    def mantissa(self, value: Number) -> tuple[int, int]:
        return int(value.p), 1 - value.q.bit_length()

    def _shift(self, value: Number) -> int:
        return int(self.bits - value.p.bit_length() + value.q.bit_length())

    def _rounded(self, value: Number) -> Number:
        if (shift := self._shift(value)) < 0:
            return self.fmpq(value.p // (value.q << -shift) << -shift)
        return self.fmpq((value.p << shift) // value.q, 1 << shift)

    def root(self, value: Number) -> Number:
        shift = max(0, (self._shift(value) + self.bits) // 2)
        return self.fmpq(((value.p << 2 * shift) // value.q).isqrt(), 1 << shift)

    def trim(self, values: Array) -> Array:
        return _each(self._rounded, values)

    def floats(self, values: Array) -> Array:
        huge = self.fmpq(1 << 1000)
        return _each(lambda v: float(v) if abs(v) < huge else math.inf if v > 0 else -math.inf, values).astype(float)


class Balls(Multiple):
    """A comparison of balls is true only when it holds for all their points, so `positive` is certain."""

    name = "ball"

    def __init__(self, bits: int) -> None:
        import flint

        super().__init__(bits)
        self.flint = flint

    def active(self) -> AbstractContextManager[Any]:
        return flint_precision(self.bits)

    def number(self, value: Rational) -> Number:
        return self.flint.arb(int(value.numerator)) / int(value.denominator)

    def mantissa(self, value: Number) -> tuple[int, int]:
        mantissa, exponent = value.man_exp()
        return int(mantissa), int(exponent)

    def root(self, value: Number) -> Number:
        return value.sqrt()

    def trim(self, values: Array) -> Array:
        if not all(value.is_finite() for value in values.tolist()):
            raise ZeroDivisionError("a divisor's ball holds zero")
        return _each(self.flint.arb.mid, values)
