"""Answers for data near the user's.

A regularised iterate lies inside the cones and nearly meets the equations. So it is exactly feasible, on both sides,
once b and c are shifted by what it violates. Regularisation keeps it from the huge multipliers or variables by which
rounding errors would act as constraints or as freedoms, which makes its value the one that was meant.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from gmpy2 import mpq

from certsoc.checker.nearby import sizes
from certsoc.exact import Array, Matrix, Rational, Vector, fraction, power_of_two
from certsoc.exact.numerals import rational, rounded
from certsoc.model.certificate import Shift
from certsoc.model.cones import KINDS, Cones
from certsoc.model.conic import Conic
from certsoc.model.problem import Problem, conic_of, user_value
from certsoc.numerics.arithmetic.dyadic import entry_sizes, log2_of, log2_sizes, on_grid
from certsoc.readers.squares import lifted_point
from certsoc.results.statistics import phase, progress
from certsoc.search.algebra.boosts import with_boosts
from certsoc.search.algebra.program import DUAL, PRIMAL, Program, System
from certsoc.search.ipm.iteration import Round
from certsoc.search.ipm.path import Path, Stalled
from certsoc.search.ipm.precision import Numerics, PrecisionRanOut
from certsoc.search.transforms.face import Reduction, centre_of
from certsoc.search.transforms.posed import Posing, pose
from certsoc.search.transforms.preconditioning import Sharpened
from certsoc.stages.bounds import Bounds
from certsoc.stages.central_path import Pair
from certsoc.stages.checked import Answer, accepted

_DIVERGENCE = 26  # bits by which a side may grow before it is taken to follow the rounding errors
_PATIENCE = 3  # rounds without a better iterate, once there is a good one
_FURTHER = 7  # bits past the gap that are aimed at, as the last rounds are cheap
_DEEPEST = 44  # in float64
_PROJECTIONS = 2  # each shrinks a residual by about 16 bits
_TRIES = 3  # iterates that are turned into certificates, the best first
_MOST_EFFECT = mpq(1, 4)  # of the value, or of 1 or the largest cost if that is less, that the shift may account for
_NOISE = 46  # bits below the largest entry of its row, from which an entry may be a rounded zero
_LEAST_LIFT = 46  # bits below the largest entry: the smallest raise of a diagonal that float64 can see


def convexified(problem: Problem, within: Fraction) -> Posing:
    """With the diagonal of each quadratic raised, if that is needed and allowed, until it is clearly definite."""
    conic = conic_of(problem)
    rows, cost = sizes(conic)
    limits = {row: rational(within) * (cost if row < 0 else rows.at(row)) for row in conic.quadratics}
    lifts = Vector.of(_lift(q, limits[row]) for row, q in conic.quadratics.items())
    shift = Shift(Vector.zeros(len(conic.b)), Vector.zeros(len(conic.c)), lifts)
    return pose(Posing(problem, shift=shift, within=within))


def _lift(q: Matrix, limit: Rational) -> Rational:
    from certsoc.numerics.linalg.convexity import least_lift

    return least_lift(q, q.entries.largest() * power_of_two(-_LEAST_LIFT), limit)


def nearby_answer(base: Posing, gap: Fraction, numerics: Numerics, *, may_climb: bool) -> Answer | None:
    """`base` holds the distance that is allowed, and any part of the shift that is already chosen."""
    conic = conic_of(base.problem)
    if answer := _along_path(base, conic, gap, numerics, may_climb):
        return answer
    # An entry such as cos(pi/2) = 6e-17 can pass for one in other units, and then acts as a constraint after all.
    is_noise = entry_sizes(conic.a) < log2_sizes(conic.a.largest_by_row())[conic.a.row] - _NOISE
    return (
        _along_path(base, replace(conic, a=conic.a.keep(~is_noise)), gap, numerics, False) if is_noise.any() else None
    )


def _along_path(base: Posing, conic: Conic, gap: Fraction, numerics: Numerics, may_climb: bool) -> Answer | None:
    # Opposite rows and split variables are exact structure, which no rounding makes. Other faces may be its work.
    primal = _merged(conic)
    pair = Pair(primal, _merged(primal.conic.dual))
    core, m = Sharpened(pair.conic, with_boosts(pair.conic, (None, None))), base.problem.shape[0]
    path = Path(Program(core.conic, is_rounded=True), numerics)
    gauge = _Gauge(base, path.ladder.program, gap)
    for climbs in (False, True)[: 1 + may_climb]:
        path.may_climb = climbs
        for candidate in gauge.best_of(path):
            with phase("rounding"):
                progress("shifting the data")
                x, y = (pair.on_side(side, core.restored(side, candidate.point(side))) for side in (PRIMAL, DUAL))
                x, y = primal.x(x), primal.lifted_dual(pair.dual.x(y))[0]
            if answer := shifted_to(base, x, y[:m], y[m:], gap):
                return None if hangs_on_shift(base.origin, answer) else answer
        if gauge.has_diverged:
            break
    return None


def hangs_on_shift(problem: Problem, answer: Answer) -> bool:
    """A raised diagonal stops even a plainly unbounded objective, at a value that only the raise explains.

    The raise then accounts for much of the value, or its gradient holds off much of the objective's.
    """
    x, y, shift, bound = answer.x, answer.y, answer.certificate.shift, answer.certificate.upper
    if x is None or y is None or shift is None or bound is None:
        return False
    conic = conic_of(problem)
    gradient = Vector.zeros(len(x))  # that the raises add to the Lagrangian
    for (row, q), lift in zip(conic.quadratics.items(), shift.diagonals.rationals(), strict=True):
        raised = np.unique(q.row)
        gradient += x[raised].scatter(raised, len(x)) * (lift * (1 if row < 0 else abs(y.at(row))))
    if abs(shift.c.dot(x)) + gradient.dot(x) / 2 > _MOST_EFFECT * value_scale(problem, bound):
        return True
    # The threshold lies halfway, in digits, between an error in the costs and the costs themselves.
    costs = max(sizes(conic)[1], conic.gradient(x).largest())
    return bool(gradient.largest() ** 2 > rational(answer.certificate.within) * costs**2)


def has_plain_ray(problem: Problem, answer: Answer, within: Fraction) -> bool:
    """Whether the objective improves along the answer's ray for all costs within the distance."""
    if (ray := answer.certificate.ray) is None or answer.certificate.directions:
        return False
    conic, direction = conic_of(problem), centre_of(ray)[: problem.shape[1]]
    return bool(-conic.c.dot(direction) > rational(within) * sizes(conic)[1] * sum(abs(direction).rationals()))


def value_scale(problem: Problem, value: Fraction) -> Rational:
    """What a change of this value is measured against: itself without the constant, or the costs if it is near 0."""
    return max(abs(rational(value - problem.constant)), min(1, sizes(conic_of(problem))[1]))


def _merged(conic: Conic) -> Reduction:
    reduction = Reduction.of(conic).presolved(opposites_only=True)
    return reduction if reduction.farkas is None else Reduction.of(conic)


@dataclass(frozen=True, eq=False)
class _Candidate:
    system: System
    primal: Array  # a z whose x is to be used
    dual: Array  # one whose y is, with its x as the point of the tangent
    error: float  # log2 of the doubt about the value over the gap
    is_ample: bool  # no further round is called for

    def point(self, side: int) -> Vector:
        arithmetic, program = self.system.arithmetic, self.system.program
        z, parts = (self.dual, (DUAL, PRIMAL)[: 1 + program.is_quadratic]) if side == DUAL else (self.primal, (PRIMAL,))
        with arithmetic.active():
            return Vector.join([program.point_of(part, arithmetic.exact(z[program.sides[part]])) for part in parts])


class _Gauge:
    """Judges iterates in floats: are their residuals within the distance, and how well is their value fixed?"""

    def __init__(self, base: Posing, program: Program, gap: Fraction) -> None:
        self.problem, self.log2_gap, self.has_diverged = base.problem, log2_of(gap), False
        rows, cost = sizes(base.unlifted)
        (m, n), own = program.conic.a.shape, log2_sizes(rows)
        # A row of zeros cannot move, nor can a cone of squares, and the exact test says if they need to.
        limits = np.concatenate([np.full(n, log2_of(cost)), own, np.full(m - len(own), np.inf)])
        limits = np.where(np.isfinite(limits), limits, np.inf)
        self.limits = limits[program.forms] + program.exponents + log2_of(base.within) - 1
        self.log2_blur = log2_of(cost * rational(base.within))  # about how far such data differ in their values
        self.first_sizes: list[float] | None = None

    def best_of(self, path: Path) -> list[_Candidate]:
        good: list[_Candidate] = []
        idle = 0
        with suppress(PrecisionRanOut, Stalled):
            for round_ in path:
                self.first_sizes = self.first_sizes or round_.sizes
                self.has_diverged = max(np.subtract(round_.sizes, self.first_sizes)) > _DIVERGENCE
                with phase("search"), round_.arithmetic.active():
                    found = self._judged(round_)
                good = sorted([*good, found], key=lambda each: each.error)[:_TRIES] if found else good
                idle = 0 if not good or good[0] is found else idle + 1
                is_spent = idle >= _PATIENCE or round_.depth > _DEEPEST or (found and found.is_ample)
                if self.has_diverged or (good and is_spent):
                    break
        return good

    def _judged(self, round_: Round) -> _Candidate | None:
        arithmetic, program = round_.arithmetic, round_.program
        if not program.conic.has_objective:
            z, residual = _nearest(round_, PRIMAL)
            excess = float((residual - self.limits)[program.y].max(initial=-_DIVERGENCE))
            return _Candidate(round_.system, z, z, excess, excess < -_FURTHER) if excess < 0 else None
        size = log2_of(user_value(self.problem, round_.system.objective(round_.iterate.z)))
        allowed, doubt = self.log2_gap + max(size, 0), round_.log2_mu + np.log2(round_.blocks.degree)
        if doubt > allowed:
            return None
        (primal, on_rows), (dual, on_costs) = (_nearest(round_, side) for side in (PRIMAL, DUAL))
        residuals = np.where(program.is_x, on_costs, on_rows)
        # Each residual moves the value by its product with the multiplier or the variable that stands opposite.
        doubt = np.logaddexp2.reduce([doubt, *(residuals + arithmetic.log2(round_.iterate.z))])
        if (residuals > self.limits).any() or doubt > allowed:
            return None
        return _Candidate(
            round_.system, primal, dual, doubt - allowed, doubt < max(self.log2_gap + size, self.log2_blur) - _FURTHER
        )


def _nearest(round_: Round, side: int) -> tuple[Array, Array]:
    """The z of the iterate, projected toward one side's equations while it stays inside, and log2 of its residual."""
    iterate, residual, system = round_.iterate, round_.residual, round_.system
    with suppress(ArithmeticError):
        for _ in range(_PROJECTIONS):
            if not round_.is_inside(moved := round_.projected(iterate, side, residual), side):
                break
            iterate, residual = moved, moved.s - system.skew(moved.z) - system.q
    return iterate.z, round_.arithmetic.log2(residual)


def shifted_to(base: Posing, x: Vector, y: Vector, p: Vector, gap: Fraction) -> Answer | None:
    """The checked answer for the data that make x feasible, and y too with the objective's tangent at p."""
    conic, n = conic_of(base.problem), base.origin.shape[1]
    x, shift = shift_for_point(base, x)
    if not conic.has_objective:
        return accepted(base.shifted_by(shift).problem, "feasible", x=x, near=(x, None))
    y = _with_squares_balanced(base, y + repair(conic.rows.dual(), y))
    costs = repair(conic.variables.dual(), conic.gradient(p) - conic.a.T @ y)
    problem = base.shifted_by(replace(shift, c=shift.c + costs[:n])).problem
    bounds, whole = Bounds(problem, gap, False), Reduction.of(conic_of(problem))
    bounds.add_point(whole, x)
    bounds.add_multiplier(whole, Reduction.of(whole.conic.dual), y if conic.q is None else Vector.join([y, p]))
    return bounds.optimal()


def shift_for_point(base: Posing, x: Vector) -> tuple[Vector, Shift]:
    """The point in the posed problem, moved into the cones of the variables, and the shift that makes it feasible."""
    assert base.shift is not None
    conic, (m, n) = conic_of(base.problem), base.origin.shape
    x = lifted_point(base.squares, x[:n] + repair(conic.variables[:n], x[:n]))
    return x, replace(base.shift, b=base.shift.b + repair(conic.rows, conic.a @ x + conic.b)[:m])


def _with_squares_balanced(base: Posing, y: Vector) -> Vector:
    """The cost of a square's variable cannot shift, so its cone's multiplier (u, v, t) takes the u that balances."""
    start = base.origin.shape[0]
    parts = [y[:start]]
    for part in base.squares:
        cone, u = y[start : (start := start + 3 * len(part.weights))], 1 if part.row < 0 else abs(y.at(part.row))
        t = cone[2::3]
        if not u:  # the row is idle, and so are its squares
            parts.append(Vector.zeros(len(cone)))
            continue
        unit = int(log2_of(t.largest() ** 2 / u or 1)) - 64
        v = on_grid(t * t * (1 / (2 * rational(u))), unit) + Vector.of([power_of_two(unit)] * len(t))
        parts.append(Vector.join([Vector.of([u] * len(t)), v, t])[np.arange(len(cone)).reshape(3, -1).T.ravel()])
    return Vector.join(parts)


def repair(cones: Cones, values: Vector) -> Vector:
    """A short vector that brings the values into the cones: to zero if linear, and else along the identity."""
    outside = cones.position(values.num) < 0
    linear = Vector(np.where(cones.spread(outside) & ~cones.curved, -values.num, 0), values.den)
    amounts = [0] * len(outside)
    for block in np.flatnonzero(outside & cones.curved[cones.starts]).tolist():
        span = slice(cones.starts[block], cones.starts[block] + cones.sizes[block])
        amounts[block] = power_of_two(
            int(log2_of(KINDS[cones.kind[span.start]].shortfall(values[span].rationals())) + 2)
        )
    return linear + Vector.of(amounts)[cones.block] * Vector(cones.signs.astype(object))


def distance(conic: Conic, shift: Shift) -> Fraction:
    """The least `within` of two digits that allows the shift."""
    rows, cost = sizes(conic)
    moved = shift.b.nonzero()
    shares = [
        max(abs(shift.b[moved].rationals()) / rows[moved].rationals(), default=0),
        shift.c.largest() / (cost or 1),
    ]
    for row, lift in zip(conic.quadratics, shift.diagonals.rationals(), strict=True):
        shares.append(lift / (cost if row < 0 else rows.at(row)))
    return fraction(rounded(max(shares), 2, up=True))
