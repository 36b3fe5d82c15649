"""The kinds of constraint that CVXPY may hand over: how each is laid out in rows, and by how much a point misses it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from cvxpy.constraints import PSD, SOC, Equality, Inequality, NonNeg, NonPos, Zero

from certsoc.cvxpy.balls import ROUNDING, Ball, least_eigenvalues
from certsoc.exact import Array
from certsoc.model.cones.triangle import dimension_of

Evaluate = Callable[[Any], Ball]


@dataclass(frozen=True)
class Cone:
    """A constraint is an array of blocks, and each function takes one. The defaults are those of a linear cone."""

    name: str  # certsoc's
    excess: Callable[[Any, Evaluate], Ball]  # for each block, a number that is negative where there is slack
    shape: Callable[[Any], tuple[int, ...]] = lambda constraint: constraint.shape
    dimension: Callable[[Any], int] = lambda _: 1  # of a block in the translation
    # For each row of the translation, the two of CVXPY's rows whose mean it is. None if the rows stay as they are.
    places: Callable[[Any], tuple[Array, Array]] | None = None

    def blocks(self, constraint: Any) -> tuple[int, int]:
        """Their number, and the dimension of each."""
        return math.prod(self.shape(constraint)), self.dimension(constraint)


def _off_zero(constraint: Any, evaluate: Evaluate) -> Ball:
    ball = evaluate(constraint.expr)
    return Ball(np.asarray(abs(ball.centre)), ball.radius)


def _below_zero(constraint: Any, evaluate: Evaluate) -> Ball:
    """The expression of an Inequality or a NonPos has the other sign."""
    return -evaluate(constraint.expr) if isinstance(constraint, NonNeg) else evaluate(constraint.expr)


def _beyond_radii(constraint: Any, evaluate: Evaluate) -> Ball:
    radii, vectors = map(evaluate, constraint.args)
    lengths, doubt = (
        np.ravel(np.hypot.reduce(abs(np.atleast_1d(part)), axis=constraint.axis), order="F")
        for part in (vectors.centre, vectors.radius)
    )
    return Ball(lengths - radii.centre, doubt + radii.radius + ROUNDING * lengths)


def _triangles(constraint: Any) -> tuple[Array, Array]:
    """CVXPY gives every entry of a matrix X, and means (X + X') / 2. This takes its lower triangle.

    The entries come in Fortran order, so the matrices of a batch are interleaved. Here they follow one another.
    """
    order = constraint.shape[-1]
    matrices, (i, j) = np.arange(constraint.size).reshape((-1, order, order), order="F"), np.tril_indices(order)
    return matrices[:, i, j].ravel(), matrices[:, j, i].ravel()


# In the order of CVXPY's rows.
CONES: dict[Any, Cone] = {
    Zero: Cone("L=", _off_zero),
    NonNeg: Cone("L+", _below_zero),
    SOC: Cone("Q", _beyond_radii, dimension=lambda cones: max(cones.cone_sizes(), default=1)),  # shaped as its radii
    PSD: Cone(
        "PSD",
        excess=lambda matrices, evaluate: -least_eigenvalues(evaluate(matrices.args[0])),
        shape=lambda matrices: matrices.shape[:-2],
        dimension=lambda matrices: dimension_of(matrices.shape[-1]),
        places=_triangles,
    ),
}
_WRITTEN = CONES | {Equality: CONES[Zero], Inequality: CONES[NonNeg], NonPos: CONES[NonNeg]}


def cone_of(constraint: Any) -> Cone | None:
    """For a constraint as a model may have it. Only those in CONES have rows."""
    return next((_WRITTEN[kind] for kind in type(constraint).__mro__ if kind in _WRITTEN), None)
