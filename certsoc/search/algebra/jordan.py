"""What the newton round may ask of the cones: their Jordan algebra, on all blocks at once.

Every vector of a block has eigenvalues, and lies inside the cone when they are all positive. The identity e has all
eigenvalues 1. lorentz.py is the algebra of half-lines and second-order cones, and matrix_blocks.py adds matrices.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Protocol

from certsoc.exact import Array
from certsoc.model.cones import Blocks
from certsoc.numerics.arithmetic import Arithmetic


class ConeMap(Protocol):
    """A linear map of the cones onto themselves."""

    def __call__(self, v: Array) -> Array: ...


class Algebra(Blocks, ABC):
    """Vectors run along the last axis. A method that is given no arithmetic need only work in float64."""

    @property
    @abstractmethod
    def degree(self) -> int:
        """e'e, so that z's = mu degree on the central path."""

    @abstractmethod
    def identity(self, arithmetic: Arithmetic) -> Array: ...

    @property
    def stretch(self) -> Array | float:
        """The coordinates of z over orthonormal ones, such as the scaled space has. Those of s are their inverses."""
        return 1.0

    def entries(self, arithmetic: Arithmetic, forms: Array, side: int) -> Array:
        """One side's forms, in the coordinates that the next three methods take."""
        return forms

    @abstractmethod
    def inside(self, arithmetic: Arithmetic, v: Array) -> Array:
        """By block: is v certainly in the interior?"""

    @abstractmethod
    def log2_extremes(self, arithmetic: Arithmetic, v: Array) -> tuple[Array, Array]:
        """By block, of the smallest and the largest eigenvalue of an interior v."""

    @abstractmethod
    def log2_margins(self, arithmetic: Arithmetic, v: Array) -> Array:
        """By block, a cheap lower bound on the first of those."""

    @abstractmethod
    def scaling_between(self, arithmetic: Arithmetic, s: Array, z: Array) -> ConeMap:
        """The W of Nesterov and Todd, for which W s = inverse(W') z."""

    def meeting_point(self, scaling: ConeMap, s: Array) -> Array:
        """W s. It is the only kind of point that `divide` and `approach_from` are given."""
        return scaling(s)

    @abstractmethod
    def product(self, u: Array, v: Array) -> Array:
        """The Jordan product u o v."""

    @abstractmethod
    def divide(self, v: Array, u: Array) -> Array:
        """The x with u o x = v."""

    @abstractmethod
    def square_root(self, v: Array) -> Array: ...

    @abstractmethod
    def mean_eigenvalue(self, v: Array) -> float:
        """e'v / e'e."""

    def mean_product(self, u: Array, v: Array) -> float:
        """The same of u o v."""
        return self.mean_eigenvalue(self.product(u, v))

    @abstractmethod
    def mapped(self, v: Array, function: Callable[[Array], Array]) -> Array:
        """The vector with the same eigenvectors, and the function applied to its eigenvalues."""

    @abstractmethod
    def approach_from(self, point: Array) -> Callable[[Array], Array]:
        """Gives by block, for any direction, 1 / (the step along it at which an interior point meets the boundary)."""
