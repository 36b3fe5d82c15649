"""A program whose nearly dependent equations are replaced by their differences, so that float64 can see them.

Rows that agree to twelve digits still pose a constraint of their own, which can move the optimum far.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from certsoc.exact import Array, Matrix, Vector
from certsoc.model.cones import PLUS
from certsoc.model.conic import Conic
from certsoc.search.candidate import Candidate
from certsoc.search.transforms.builder import Builder
from certsoc.search.transforms.stack import Transform


@dataclass(frozen=True, eq=False)
class Preconditioning(Transform):
    """The rows become (I - on_rows) times themselves, and those of the dual (I - on_dual_rows) times themselves.

    Only iterates are undone: points that are not yet rounded.
    """

    base: Conic
    on_rows: Matrix | None = None
    on_dual_rows: Matrix | None = None

    @cached_property
    def conic(self) -> Conic:
        conic = self.base if self.on_rows is None else self.base.combined(self.on_rows)
        conic = conic if self.on_dual_rows is None else conic.substituted(-self.on_dual_rows.T)
        if conic.cones.proper.any():
            return conic
        # A central path needs a cone to measure its progress by, and the row 1 >= 0 is one.
        builder = Builder(conic)
        builder.constrain(builder.x.dot(Vector.zeros(len(conic.c))) + 1, PLUS)
        return builder.built().conic

    @property
    def sources(self) -> Array:
        forms = np.arange(len(self.conic.cones))
        return np.where(forms < len(self.base.cones), forms, -1)

    @property
    def count(self) -> int:
        """Of the sides whose rows are changed."""
        return (self.on_rows is not None) + (self.on_dual_rows is not None)

    def undo(self, candidate: Candidate) -> Candidate:
        """The rows of one side are the variables of the other."""
        x, y = candidate.point, candidate.multipliers
        if y is not None:
            tangent = [] if self.conic.q is None else [_undone(y[len(self.conic.b) :], self.on_dual_rows)]
            y = _undone(y[: len(self.base.b)], self.on_rows)
            y = Vector.join([y, *tangent]) if tangent else y
        return replace(candidate, x=None if x is None else _undone(x, self.on_dual_rows), y=y)


def _undone(point: Vector, weights: Matrix | None) -> Vector:
    return point if weights is None else point - weights.T @ point
