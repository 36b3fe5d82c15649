"""What the search may ask of an arithmetic."""

from __future__ import annotations

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager, nullcontext
from typing import Any, ClassVar, Protocol, TypeAlias

import numpy as np

from certsoc.exact import Array, Vector
from certsoc.numerics.arithmetic.integers import on_grid

Number: TypeAlias = Any  # a scalar of some arithmetic


class Operator(Protocol):
    def __matmul__(self, vector: Array, /) -> Array: ...


class Arithmetic(ABC):
    """Numbers live in NumPy arrays and use + - * / with each other and with ints. All else goes through here.

    Operations are right only inside `with arithmetic.active()`. A Python float must pass through `scalar` first.
    """

    name: ClassVar[str]
    bits: int
    overhead: ClassVar[float] = 300  # nanoseconds for a product and a sum of the shortest numbers in an array

    @property
    def cost(self) -> float:
        """The same at this precision, for counting work."""
        return self.overhead + 2 * (self.bits // 64) ** 2

    def active(self) -> AbstractContextManager[Any]:
        """Sets the library's precision, and puts it back afterwards."""
        return nullcontext()

    @abstractmethod
    def array(self, values: Vector, exponents: Array | int = 0) -> Array:
        """values 2^exponents, to this precision."""

    @abstractmethod
    def exact(self, values: Array) -> Vector:
        """The exact values, or for balls their midpoints."""

    @abstractmethod
    def from_floats(self, values: Array) -> Array: ...

    @abstractmethod
    def floats(self, values: Array) -> Array: ...

    @abstractmethod
    def log2(self, values: Array) -> Array:
        """log2 |values| in float64, however large or small they are. Zero gives -inf."""

    @abstractmethod
    def sqrt(self, values: Array) -> Array: ...

    @abstractmethod
    def operator(self, shape: tuple[int, int], row: Array, col: Array, values: Array) -> Operator:
        """A matrix, from distinct coordinates that are sorted by row."""

    def converted(self, source: Arithmetic, values: Array) -> Array:
        """From the numbers of another arithmetic."""
        if source is self or source.name == self.name != "mpmath":  # whose numbers carry their precision
            return values
        return self.array(source.exact(values))

    def product(self, left: Array, right: Array) -> Array:
        """Of two dense matrices."""
        return self.trim((left @ right).ravel()).reshape(len(left), right.shape[1])

    def rounded(self, values: Array, exponent: int) -> Vector:
        """Exact multiples of 2^exponent that are nearest to the values."""
        return on_grid(self.exact(values), exponent)

    def trim(self, values: Array) -> Array:
        """Nearby numbers that are cheap to carry on with: short rationals, and balls of radius zero."""
        return values

    def positive(self, values: Array) -> Array:
        """True only where that is certain."""
        return np.asarray(values > 0, dtype=bool)

    def scalar(self, value: float) -> Number:
        return self.from_floats(np.array([value], dtype=np.float64))[0]

    def zeros(self, size: int) -> Array:
        return np.repeat(self.from_floats(np.zeros(1)), size)

    def power_of_two(self, exponent: float) -> Number:
        """2 to the nearest whole exponent."""
        return self.array(Vector(np.ones(1, dtype=object)), round(exponent))[0]

    def largest_log2(self, values: Array) -> float:
        return float(self.log2(values).max(initial=-np.inf))
