"""The least shift of the data that makes a program feasible, where it is infeasible by more than rounding."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import numpy as np

from certsoc.checker.nearby import sizes
from certsoc.exact import Matrix, Vector
from certsoc.exact.numerals import rational
from certsoc.model.certificate import Shift
from certsoc.model.cones import FREE, PLUS, ZERO, Cones
from certsoc.model.conic import Conic
from certsoc.model.problem import Problem, conic_of
from certsoc.search.algebra.program import PRIMAL
from certsoc.search.transforms.data import Shifted
from certsoc.search.transforms.quadratics import reshifted, stack_for
from certsoc.search.transforms.stack import Stack
from certsoc.stages.bounds import Bounds
from certsoc.stages.flow import decide
from certsoc.stages.options import Options

_MOST = Fraction(95, 100)  # of the distance that is allowed; the rest is left for the residuals of an iterate
_GAP = Fraction(1, 1000)


def stretched(base: Stack, options: Options) -> Stack | None:
    """With b and c shifted so that both sides are feasible, if the distance allows that."""
    conic, (m, n) = base.conic, base.problem.shape
    rows, cost = sizes(conic_of(base.problem))
    rows, costs = rows * rational(base[Shifted].within), Vector.of([cost * rational(base[Shifted].within)] * n)
    b = _least_shift(conic, rows, options)
    c = _least_shift(conic.dual, costs, options) if b is not None and conic.has_objective else Vector.zeros(n)
    return None if b is None or c is None else reshifted(base, Shift(b[:m], c[:n], base[Shifted].shift.diagonals))


def _least_shift(conic: Conic, limits: Vector, options: Options) -> Vector | None:
    """Minimises t: each equation moves by a u of its own with |u| <= t, and each cone by t along its identity.

    Moves count in units of `limits`, which the first rows have.
    """
    (m, n), limits = conic.a.shape, limits.scatter(np.arange(len(limits)), len(conic.b))
    equations = np.flatnonzero((conic.rows.kind == ZERO) & limits.nonzero())
    count = len(equations)
    on_cones = Matrix.column(limits * Vector(conic.rows.signs.astype(object)))
    moves = Matrix.beside([Matrix((m, count), equations, np.arange(count), limits[equations]), on_cones])
    own, t = Matrix.identity(count).placed((count + 1, count)), Matrix.column(Vector.of([1] * (count + 1)))
    box = Matrix.stack([Matrix.beside([own, t]), Matrix.beside([-own, t])])
    a = Matrix.stack([Matrix.beside([conic.a, moves]), box.placed((box.shape[0], n + count + 1), left=n)])
    problem = Problem(
        a,
        conic.b.scatter(np.arange(m), a.shape[0]),
        Vector.of([0] * (n + count) + [1]),
        variable_cones=Cones.join([conic.variables, Cones.linear(np.full(count + 1, FREE))]),
        row_cones=Cones.join([conic.rows, Cones.linear(np.full(box.shape[0], PLUS))]),
    )
    bounds = Bounds(stack_for(problem), _GAP)
    decide(bounds, replace(options, exact=False))
    point = bounds.near(PRIMAL)
    return None if point is None or point.at(-1) > _MOST else moves @ point[n:]
