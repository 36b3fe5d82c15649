"""The elastic program, in which each row may be missed by the share t of its perturbation budget.

An equation with the budget r gains the term r u with |u| <= t, and a cone moves by r t along its identity. Costs are
the rows of the dual. To miss those by a budget r, a free variable pays r |x|, and a cone's costs move by r along its
identity.
"""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from certsoc.checker.nearby import sizes
from certsoc.drivers.nearby.shifts import along_identity, shifted_to
from certsoc.exact import Array, Matrix, Vector
from certsoc.exact.numerals import rational
from certsoc.model.cones import FREE, PLUS, ZERO
from certsoc.model.conic import Conic
from certsoc.model.problem import Problem, conic_of, restated
from certsoc.results.answer import Answer
from certsoc.search.algebra.program import DUAL, PRIMAL
from certsoc.search.transforms.builder import Affine, Builder, as_problem
from certsoc.search.transforms.data import Shifted
from certsoc.search.transforms.quadratics import reshifted, stack_for
from certsoc.search.transforms.stack import Stack
from certsoc.stages.bounds import Bounds
from certsoc.stages.flow import decide
from certsoc.stages.options import Options

_MOST = Fraction(95, 100)  # of the distance that is allowed; the rest is left for the residuals of an iterate
_SHARE_GAP = Fraction(1, 1000)


def least_shifted(base: Stack, options: Options) -> Stack | None:
    """With b and c shifted as little as makes both sides feasible, if the distance allows that."""
    conic, data, (m, n) = base.conic, base[Shifted], base.problem.shape
    rows, cost = sizes(conic_of(base.problem))
    if (b := _least_moves(conic, rows * rational(data.within), options)) is None:
        return None
    costs = Vector.of([cost * rational(data.within)] * n)
    c = _least_moves(conic.dual, costs, options) if conic.has_objective else Vector.zeros(n)
    return None if c is None else reshifted(base, replace(data.shift, b=b[:m], c=c[:n]))


def _least_moves(conic: Conic, budget: Vector, options: Options) -> Vector | None:
    """Of the rows, when t is minimised."""
    builder = Builder(conic)
    builder.constrain(share := builder.variables(1), PLUS)
    moves = _miss_rows(builder, budget, share)
    builder.minimise(share)
    point = _solved(as_problem(builder.built().conic), _SHARE_GAP, options).near(PRIMAL)
    return None if point is None or share.at(point).at(0) > _MOST else moves.at(point)


def elastic_answer(base: Stack, budget: Array, gap: Fraction, options: Options) -> Answer | None:
    """Optimises with t = 1, and shifts the data to the solution. The budget is for the costs and then the rows."""
    if not np.isfinite(budget).all():
        return None
    conic, shift, n = base.conic, base[Shifted].shift, base.problem.shape[1]
    mantissas, exponents = np.frexp(budget)
    short = Vector.from_floats(np.ldexp(np.floor(mantissas * 256), exponents - 8))  # which keeps the exact data short
    costs, rows, builder = short[:n], short[n:], Builder(conic)
    _miss_rows(builder, rows, Affine(Matrix.zeros(1, 0), Vector.of([1])))
    _miss_costs(builder, costs)
    problem = restated(base.problem, builder.built().conic)
    bounds = _solved(problem, gap / 8, options)
    if (x := bounds.near(PRIMAL)) is None or (y := bounds.near(DUAL)) is None:
        return None
    # The cones keep their moves. The rest of the shift is what the solution then violates.
    b, c = shift.b + along_identity(conic.rows, rows), shift.c + along_identity(conic.variables, costs)
    tangent = y[problem.shape[0] :][: len(conic.c)]
    return shifted_to(reshifted(base, replace(shift, b=b, c=c)), x[:n], y[: len(conic.b)], tangent, gap)


def _miss_rows(builder: Builder, budget: Vector, share: Affine) -> Affine:
    """Returns the moves. Rows past the end of the budget, as those of an extended formulation, have none."""
    cones = builder.base.rows
    budget = budget.scatter(np.arange(len(budget)), len(cones))
    equations = np.flatnonzero((cones.kind == ZERO) & budget.nonzero())
    u = builder.variables(len(equations))
    _bound_size(builder, u, share)
    moves = (u * budget[equations]).scatter(equations, len(cones)) + share * along_identity(cones, budget)
    builder.rows += moves
    return moves


def _miss_costs(builder: Builder, budget: Vector) -> None:
    cones = builder.base.variables
    budget = budget.scatter(np.arange(len(budget)), len(cones))
    free = np.flatnonzero((cones.kind == FREE) & budget.nonzero())
    size = builder.variables(len(free))
    _bound_size(builder, builder.x[free], size)
    builder.minimise(size.dot(budget[free]) + builder.x.dot(along_identity(cones, budget)), beside_objective=True)


def _bound_size(builder: Builder, values: Affine, bound: Affine) -> None:
    builder.constrain(bound + values, PLUS)
    builder.constrain(bound - values, PLUS)


def _solved(problem: Problem, gap: Fraction, options: Options) -> Bounds:
    bounds = Bounds(stack_for(problem), gap)
    decide(bounds, replace(options, exact=False))
    return bounds
