"""A program whose nearly dependent equations are replaced by their differences, so that float64 can see them.

Rows that agree to twelve digits still pose a constraint of their own, which can move the optimum far.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from certsoc.conic import Conic
from certsoc.core.program import PRIMAL
from certsoc.exact import Matrix, Vector


@dataclass(frozen=True, eq=False)
class Sharpened:
    """`weights` are taken from the rows of the program, and from the rows of its dual."""

    original: Conic
    weights: tuple[Matrix | None, Matrix | None]

    @cached_property
    def conic(self) -> Conic:
        conic, (on_rows, on_dual_rows) = self.original, self.weights
        conic = conic if on_rows is None else conic.combined(on_rows)
        return conic if on_dual_rows is None else conic.dual.combined(on_dual_rows).dual

    def restored(self, side: int, point: Vector) -> Vector:
        """The x, or y, of the original. The rows of one side are the variables of the other."""
        weights = self.weights[side == PRIMAL]
        return point if weights is None else point - weights.T @ point
