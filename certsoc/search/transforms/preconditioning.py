"""A program whose nearly dependent equations are replaced by their differences, so that float64 can see them.

Rows that agree to twelve digits still pose a constraint of their own, which can move the optimum far.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from certsoc.exact import Matrix, Vector
from certsoc.model.cones import PLUS, Cones
from certsoc.model.conic import Conic
from certsoc.search.algebra.program import DUAL, PRIMAL


@dataclass(frozen=True, eq=False)
class Sharpened:
    """`weights` are taken from the rows of the program, and from the rows of its dual."""

    original: Conic
    weights: tuple[Matrix | None, Matrix | None]

    @cached_property
    def conic(self) -> Conic:
        conic, (on_rows, on_dual_rows) = self.original, self.weights
        conic = conic if on_rows is None else conic.combined(on_rows)
        conic = conic if on_dual_rows is None else conic.substituted(-on_dual_rows.T)
        if conic.cones.proper.any():
            return conic
        # A path needs a cone to measure its progress by, and the row 1 >= 0 is one.
        rows = Cones.join([conic.rows, Cones.linear(np.array([PLUS]))])
        a = conic.a.placed((len(rows), len(conic.c)))
        return replace(conic, a=a, b=Vector.join([conic.b, Vector.of([1])]), rows=rows)

    @property
    def count(self) -> int:
        """Of the sides that have sharpened rows."""
        return sum(weights is not None for weights in self.weights)

    def restored(self, side: int, point: Vector) -> Vector:
        """The point of the original, or of its dual. The rows of one side are the variables of the other."""
        if side == PRIMAL:
            return _restored(point, self.weights[DUAL])
        y = _restored(point[: len(self.original.b)], self.weights[PRIMAL])
        return y if self.conic.q is None else Vector.join([y, self.restored(PRIMAL, point[len(self.conic.b) :])])


def _restored(point: Vector, weights: Matrix | None) -> Vector:
    return point if weights is None else point - weights.T @ point
