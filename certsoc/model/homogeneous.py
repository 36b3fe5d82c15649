"""A program as the paper's homogeneous system in half-lines and second-order cones."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from gmpy2 import mpq

from certsoc.exact import Array, Matrix, Vector
from certsoc.model.cones import FREE, LORENTZ, PLUS, Cones
from certsoc.model.conic import Conic


def lorentz_map(cones: Cones, *, dual: bool = False) -> Matrix:
    """The rational map T that takes L- onto L+ and QR onto Q, or with `dual` the inverse of its transpose."""
    parts: list[tuple[Array, ...]] = [(np.zeros(0, dtype=np.int64),) * 3]
    for kind, blocks, places, _ in cones.parts:
        row, col, doubled = kind.standard_map(blocks, dual)
        parts.append((places[row], places[col], doubled))
    row, col, doubled = map(np.concatenate, zip(*parts, strict=True))
    entries = Vector(doubled.astype(object), 2) if (doubled % 2).any() else Vector((doubled // 2).astype(object))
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
        weights = Vector.join([self.conic.multipliers(y), Vector.of([mpq(-self.conic.b.dot(y))] * self.has_tau)])
        return self._dual_map @ weights[self.proper], weights[self.form_cones.kind == FREE]
