"""Facial reduction of the dual. A restriction of the dual is a relaxation of the program."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from certsoc.exact import Array, Matrix, Vector
from certsoc.model.conic import Conic
from certsoc.search.candidate import Candidate
from certsoc.search.transforms.face import Reduction
from certsoc.search.transforms.stack import Transform


@dataclass(frozen=True, eq=False)
class DualReduction(Transform):
    """The program stays as it is, and its multipliers are points of the dual on a face."""

    base: Conic
    reduction: Reduction  # of the dual of `base`

    @property
    def conic(self) -> Conic:
        return self.base

    @property
    def dual(self) -> Conic:
        return self.reduction.conic

    def undo(self, candidate: Candidate) -> Candidate:
        whole = self.reduction.undo(Candidate(x=candidate.y, near_x=candidate.near_y))
        return replace(candidate, y=whole.x, near_y=whole.near_x)


@dataclass(frozen=True, eq=False)
class Relaxation(Transform):
    """The program whose dual is the reduced one, so that an interior-point method sees a primal-dual pair.

    Only iterates are undone: points that are strictly inside, and not yet rounded.
    """

    below: DualReduction

    @cached_property
    def conic(self) -> Conic:
        base, dual, (m, n) = self.below.base, self.below.dual, self.below.base.a.shape
        if not self.below.reduction.chain:
            return base
        q = base.q and base.q.congruent(self._mixing)
        a = dual.a if q is None else dual.a.select(np.arange(n), np.arange(m))
        return Conic(-a.T, dual.c[:m], dual.b, dual.rows.dual(), dual.variables[:m].dual(), q)

    @cached_property
    def _mixing(self) -> Matrix:
        """A point z of `conic` is the point z + mixing z of the program below."""
        restriction = self.below.reduction.restriction
        identity = Matrix.identity(len(restriction.rows))
        return (identity - restriction.on_rows.T).select(identity.row, restriction.rows) - identity

    @property
    def sources(self) -> Array:
        """The variables and rows of the dual are the rows and variables of the program."""
        (m, n), restriction = self.conic.a.shape, self.below.reduction.restriction
        return np.concatenate([restriction.rows, n + restriction.variables[:m]])

    def undo(self, candidate: Candidate) -> Candidate:
        reduction, x, y = self.below.reduction, candidate.point, candidate.multipliers
        if x is not None:  # it is a multiplier of the dual
            x = reduction.multiplier(x, reduction.base.c, strictly=True)[0]
        if y is not None and self.conic.q is not None and reduction.chain:
            m = len(self.conic.b)
            y = Vector.join([y[:m], y[m:] + self._mixing @ y[m:]])  # with Q, y ends with the point of the tangent
        return replace(candidate, x=x, y=y)
