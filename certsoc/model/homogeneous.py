"""A program as the paper's homogeneous system in half-lines and second-order cones."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from certsoc.exact import Array, Matrix, Vector
from certsoc.model.cones import FREE, LORENTZ, MINUS, PLUS, ROTATED, Cones
from certsoc.model.conic import Conic


def lorentz_map(cones: Cones, *, dual: bool = False) -> Matrix:
    """The rational map T that takes L- onto L+ and QR onto Q, or with `dual` the inverse of its transpose.

    On QR, T(p, q, w) = (p + q/2, p - q/2, w), whose determinant in Q is 2pq - |w|^2. No rotation is rational.
    """
    everything, p = np.arange(len(cones)), np.flatnonzero((cones.kind == ROTATED) & cones.first)
    on_p, on_q = (1, 2) if dual else (2, 1)
    doubled = np.concatenate([np.where(cones.kind == MINUS, -2, 2), np.full(len(p), on_q), np.full(len(p), on_p)])
    doubled[p], doubled[p + 1] = on_p, -on_q
    row, col = np.concatenate([everything, p, p + 1]), np.concatenate([everything, p + 1, p])
    entries = Vector(doubled.astype(object), 2) if len(p) else Vector((doubled // 2).astype(object))
    return Matrix.of((len(cones), len(cones)), row, col, entries)


@dataclass(frozen=True, eq=False)
class Homogeneous:
    """The forms x, Ax + b tau and tau, where tau >= 0 is left out if b = 0 (section 6.3 of the paper).

    Its blocks are the proper blocks of those forms, in order, each mapped onto a cone Q by `lorentz_map`.
    """

    conic: Conic

    @cached_property
    def has_tau(self) -> bool:
        return bool(self.conic.b.nonzero().any())

    @cached_property
    def form_cones(self) -> Cones:
        return Cones.join([self.conic.cones, Cones.linear(np.full(int(self.has_tau), PLUS))])

    @cached_property
    def proper(self) -> Array:
        """The forms that belong to a block."""
        return np.flatnonzero(self.form_cones.kind >= PLUS)

    @cached_property
    def cones(self) -> Cones:
        return Cones(np.full(len(self.proper), LORENTZ, dtype=np.int8), self.form_cones.first[self.proper])

    @cached_property
    def identity(self) -> Vector:
        """The paper's e."""
        return Vector(self.cones.first.astype(int).astype(object))

    @cached_property
    def _dual_map(self) -> Matrix:
        return lorentz_map(self.form_cones[self.proper], dual=True)

    def multipliers(self, y: Vector) -> tuple[Vector, Vector]:
        """The s that is orthogonal to the blocks of every solution, if the second part (on free forms) is zero."""
        on_tau = [-self.conic.b.dot(y)] if self.has_tau else []
        weights = Vector.join([self.conic.multipliers(y), Vector.of(on_tau)])
        return self._dual_map @ weights[self.proper], weights[self.form_cones.kind == FREE]
