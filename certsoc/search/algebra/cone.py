"""What the interior-point method asks of a cone. None of it needs a Jordan algebra, or a cone that is its own dual.

z lies in the cone and s in its dual. With a barrier F of the cone, the central path has s = -mu F'(z).
Vectors run along the last axis. A method that is given no arithmetic works in float64.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from certsoc.exact import Array
from certsoc.model.cones import Blocks
from certsoc.numerics.arithmetic import Arithmetic, Number


class PrecisionLost(ArithmeticError):
    """Rounding errors have spoilt a step."""


class Spectrum(NamedTuple):
    """On each block the matrix h (I + (high - 1) ff'/2 - (1 - 1/low) gg'/2), with f'g = 0 and f'f = g'g = 2.

    Its eigenvalues are h high, h / low, and otherwise h. Every definite 3 x 3 matrix has this form, and so has the
    scaling of a second-order cone of any dimension. f and g are by coordinate, and the rest is by block.
    """

    h: Array
    high: Array
    low: Array
    f: Array
    g: Array


class ConeScaling(ABC):
    """An immutable, block diagonal W, which takes s into the scaled space. W' takes the scaled space to z."""

    @abstractmethod
    def __call__(self, v: Array) -> Array: ...

    @property
    @abstractmethod
    def inverse(self) -> ConeScaling: ...

    @property
    def adjoint(self) -> ConeScaling:
        return self

    @abstractmethod
    def inverted_on(self, chosen: Array) -> ConeScaling:
        """inverse(W') on the chosen blocks, where it then takes z into the scaled space, and W on the others."""

    def spectrum(self) -> Spectrum:
        """Of W^2, in the arithmetic of W. The KKT solvers build their matrices from it. See `Cone.has_spectrum`."""
        raise NotImplementedError

    # A kind overrides the next three where it has a faster way.

    def only_at(self, v: Array, wanted: Array) -> Array:
        """W v, which may be left at zero outside the mask."""
        return self(v)

    def then_adjoint(self, v: Array) -> Array:
        return self.adjoint(self(v))

    def between(self, v: Array, span: slice, before: Number, after: Number) -> Array:
        """W on a span of v. The coordinates before and after it are only multiplied."""
        parts = v[..., : span.start] * before, self(v[..., span]), v[..., span.stop :] * after
        return np.concatenate(parts, axis=-1)


class Cone(Blocks, ABC):
    """Many blocks at once. Where a method takes `is_dual`, that marks the blocks on which v is an s and not a z."""

    degree: int  # of the barrier, so that z's = mu degree on the central path
    centre: Array  # the e with e = -F'(e), in float64. Shared, so not to be changed in place
    has_spectrum = True  # W is symmetric and has a `Spectrum`. Without one, only the Schur complement can solve
    start_shift = 1.5  # times e takes a block of length 1 so far inside that the residuals vanish before mu does
    stretch: Array | float = 1.0  # the coordinates of z over orthonormal ones. Those of s are the inverses

    def central_point(self, arithmetic: Arithmetic) -> Array:
        return arithmetic.from_floats(self.centre.copy())

    @abstractmethod
    def inside(self, arithmetic: Arithmetic, v: Array, is_dual: Array) -> Array:
        """By block: is v certainly in the interior?"""

    @abstractmethod
    def log2_margins(self, arithmetic: Arithmetic, v: Array, is_dual: Array) -> Array:
        """By block, a cheap lower bound on the t for which v - t e is on the boundary."""

    @abstractmethod
    def log2_extremes(self, arithmetic: Arithmetic, v: Array, is_dual: Array) -> tuple[Array, Array]:
        """By block, about that t and about the size of v. They show which face an iterate tends to."""

    def rounding_errors(self, arithmetic: Arithmetic, z: Array, s: Array, log2_mu: float) -> Array:
        """By block, about the error in its complementarity, in units of mu. It is infinite if it is not known."""
        return np.full(len(self.starts), np.inf)

    @abstractmethod
    def central_pair(self, v: Array, mu: float) -> tuple[Array, Array]:
        """The z and s with z - s = v and s = -mu F'(z), in orthonormal coordinates. It is for a warm start."""

    @abstractmethod
    def scaling(self, arithmetic: Arithmetic, z: Array, s: Array) -> tuple[ConeScaling, Array]:
        """A primal-dual scaling W at an interior pair, and the point W s = inverse(W') z."""

    # The rest is in the scaled space of a W. Its `point` and the moves dz and ds are in units of sqrt(mu).

    @abstractmethod
    def inverse_steps(self, w: ConeScaling, point: Array, dz: Array, ds: Array) -> tuple[Array, Array]:
        """By block, 1 / (the step at which z meets the boundary), and the same for s. It is <= 0 if there is none."""

    @abstractmethod
    def corrector(self, w: ConeScaling, point: Array, sigma: Array, dz: Array, ds: Array) -> Array:
        """The dz + ds of a step to the central point of sigma mu. The given moves supply its higher-order term."""

    def centrality_corrector(self, w: ConeScaling, point: Array, z: Array, s: Array, low: float, high: float) -> Array:
        """The change of dz + ds that brings the complementarity at the end (z, s) of a step between low and high."""
        return np.zeros(len(point))


class SymmetricCone(Cone):
    """A cone of squares in a Jordan algebra. Its e is the identity, and its W is that of Nesterov and Todd."""

    @abstractmethod
    def product(self, u: Array, v: Array) -> Array:
        """u o v."""

    @abstractmethod
    def divide(self, v: Array, point: Array) -> Array:
        """The x with point o x = v."""

    @abstractmethod
    def mapped(self, v: Array, function: Callable[[Array], Array]) -> Array:
        """The vector with the same eigenvectors, and the function applied to its eigenvalues."""

    def central_pair(self, v: Array, mu: float) -> tuple[Array, Array]:
        def positive_root(values: Array) -> Array:
            """Of z (z - v) = mu."""
            return (values + np.sqrt(values * values + 4 * mu)) / 2

        return self.mapped(v, positive_root), self.mapped(-v, positive_root)

    def corrector(self, w: ConeScaling, point: Array, sigma: Array, dz: Array, ds: Array) -> Array:
        """Mehrotra's: (point + dz) o (point + ds) = sigma e, with the given dz o ds in place of the unknown one."""
        return self.divide(sigma * self.centre - self.product(dz, ds), point) - point

    def centrality_corrector(self, w: ConeScaling, point: Array, z: Array, s: Array, low: float, high: float) -> Array:
        """Gondzio's, on the eigenvalues of z o s. None is lowered by more than `high`."""

        def change(values: Array) -> Array:
            return np.maximum(np.minimum(np.maximum(values, low), high) - values, -high)

        return self.divide(self.mapped(self.product(z, s), change), point)
