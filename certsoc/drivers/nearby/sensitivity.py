"""The first-order sensitivity of an answer to errors in the data. It costs a few float products, and proves nothing."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from certsoc.checker.nearby import sizes
from certsoc.exact import Array, Matrix, Rational, Vector
from certsoc.exact.numerals import rational
from certsoc.model.certificate import Certificate
from certsoc.model.conic import Conic
from certsoc.model.problem import Problem, conic_of
from certsoc.numerics.arithmetic.integers import floats_of
from certsoc.results.answer import Answer
from certsoc.results.finding import Finding
from certsoc.results.findings.nearby import FLOAT64_DISTANCE, Caution, IllPosed
from certsoc.search.candidate import centre_of

ILL_POSED = 0.01  # a relative sensitivity from which the user is told, even without a nearby answer
DIFFERENCE = 1e-6  # of the value, from which two answers differ
EXPLAINED = 1e-3  # the least share of that difference that the sensitivity must be, for rounding to be its cause
_SHORT_BITS = 20  # a float32 that fits in so many is taken to be exact
_UNLIMITED = 1e100


@dataclass(frozen=True)
class Rounding:
    unit: float
    distance: Fraction  # of the nearby data: the unit, and the digits that sums and an iterate's residuals add to it
    large_for_value: float  # the relative sensitivity from which a nearby answer is sought
    large_for_ray: float


FLOAT64 = Rounding(2.0**-52, FLOAT64_DISTANCE, 1e-7, 1e-4)
_FLOAT32 = Rounding(2.0**-23, Fraction(1, 10**6), 1e-3, 1e-2)


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """The change when every number moves by one rounding unit of the largest in its row, or of the largest cost."""

    by_form: Array  # each variable's and each row's share
    scale: float  # what it is measured against: the value, or the gain along a ray
    rounding: Rounding
    of_point: float = 0  # the part that rounding x itself to float64 would cause

    @property
    def size(self) -> float:
        return float(self.by_form.sum())


def sensitivity_of(problem: Problem, answer: Answer) -> Sensitivity | None:
    """None for a claim that has no value and no ray."""
    conic, certificate, (m, n) = conic_of(problem), answer.certificate, problem.shape
    claim, a, q = certificate.claim.removesuffix("-nearby"), conic.a, conic.q or Matrix.zeros(n, n)
    entries, hessian, c, rows = (abs(floats_of(part)) for part in (a.entries, q.entries, conic.c, conic.b))
    rounding = _FLOAT32 if any(map(_is_float32, (entries, hessian, c, rows))) else FLOAT64
    np.maximum.at(rows, a.row, entries)
    cost = max(c.max(initial=0), hessian.max(initial=0) / 2)
    if of_faces := _of_faces(conic, certificate, rows, rounding):
        return of_faces
    if claim == "optimal" and answer.x is not None and answer.y is not None:
        x, y = abs(floats_of(answer.x)), abs(floats_of(answer.y))
        value = max(abs(as_float(certificate.lower)), abs(as_float(certificate.upper)), min(1.0, cost))
        curvature, terms = np.bincount(q.row, hessian * x[q.col], n), entries * x[a.col]
        shares = np.concatenate([np.bincount(a.col, terms * y[a.row], n) + x * (curvature + cost), y * rows])
        return Sensitivity(rounding.unit * shares, value, rounding, FLOAT64.unit * float(x @ (c + curvature)))
    if claim == "infeasible" and certificate.y is not None:
        ray = (answer.y or centre_of(certificate.y))[:m]
        shares, gain = np.concatenate([np.zeros(n), abs(floats_of(ray)) * rows]), conic.b.dot(ray)
    elif claim == "unbounded" and certificate.ray is not None:
        ray = centre_of(certificate.ray)[:n]
        shares, gain = np.concatenate([abs(floats_of(ray)) * cost, np.zeros(m)]), conic.c.dot(ray)
    else:
        return None
    return Sensitivity(rounding.unit * shares, abs(as_float(gain)), rounding)


def _is_float32(values: Array) -> bool:
    """Whether these came from single precision: all fit it, and some that is not whole needs most of it."""
    if (values.astype(np.float32) != values).any():
        return False
    return bool((np.ldexp(np.frexp(values[values != np.floor(values)])[0], _SHORT_BITS) % 1).any())


def _of_faces(conic: Conic, certificate: Certificate, rows: Array, rounding: Rounding) -> Sensitivity | None:
    """A face is the work of rounding if the weights that expose it are lost in the errors of the other terms.

    The answer may then change by any amount.
    """
    (m, n), proper = conic.a.shape, conic.cones.spread(conic.cones.proper)
    for y in certificate.faces:
        shares = rounding.unit * np.concatenate([np.zeros(n), abs(floats_of(y[:m])) * rows])
        weights = abs(floats_of(conic.multipliers(y[:m]))) * np.concatenate([np.ones(n), rows])
        if shares.sum() > rounding.large_for_ray * weights[proper].max(initial=0) > 0:
            return Sensitivity(shares / shares.max() * _UNLIMITED, 1, rounding)
    return None


def differs(problem: Problem, exact: Answer, near: Answer) -> bool:
    """Whether the status differs, or the value does by an amount that rounding explains."""
    ours, theirs = exact.certificate, near.certificate
    if ours.claim != theirs.claim.removesuffix("-nearby"):
        return True
    if ours.lower is None or ours.upper is None or theirs.lower is None or theirs.upper is None:
        return False
    difference = as_float(max(ours.lower - theirs.upper, theirs.lower - ours.upper))
    sensitivity = sensitivity_of(problem, exact)
    assert sensitivity is not None
    return difference > DIFFERENCE * sensitivity.scale and not sensitivity.size < EXPLAINED * difference


def has_robust_ray(problem: Problem, answer: Answer, within: Fraction) -> bool:
    """Whether the objective improves along the answer's ray for all costs within the distance."""
    if (ray := answer.certificate.ray) is None or answer.certificate.directions:
        return False
    conic, direction = conic_of(problem), centre_of(ray)[: problem.shape[1]]
    return bool(-conic.c.dot(direction) > rational(within) * sizes(conic)[1] * sum(abs(direction).rationals()))


def perturbation_budget(problem: Problem, within: Fraction | float, at: Answer | None = None) -> Array:
    """By how much each cost, and then each row, may be missed.

    At an answer that is only what a relative error in each number does there, so a big M counts for nothing while its
    switch is off.
    """
    conic = conic_of(problem)
    rows, cost = sizes(conic)
    budget = np.concatenate([Vector.of([cost]).floats().repeat(len(conic.c)), rows.floats()])
    if at and at.x is not None and at.y is not None:
        a, x, y = abs(conic.a.floats), abs(at.x.floats()), abs(at.y.floats())
        of_costs = abs(conic.c.floats()) + a.T @ y + (abs(conic.q.floats) @ x if conic.q else 0)
        budget = np.minimum(budget, np.concatenate([of_costs, abs(conic.b.floats()) + a @ x]))
    return np.asarray(budget * float(within))


def effect(budget: Array, answer: Answer) -> float:
    """On the optimal value, to first order, of spending a perturbation budget."""
    assert answer.x is not None and answer.y is not None
    return float(budget @ abs(np.concatenate([answer.x.floats(), answer.y.floats()])))


def sensitivity_cautions(answer: Answer, within: Fraction) -> Iterator[Finding]:
    """If relative errors of this size would move the value by much."""
    if (value := answer.certificate.upper) is not None:
        change = effect(perturbation_budget(answer.problem, within, answer), answer)
        if not math.isfinite(change):
            yield Caution.SENSITIVITY_UNKNOWN()
        elif change > rational(ILL_POSED) * value_scale(answer.problem, value):
            yield IllPosed.SENSITIVE(change=change)


def value_scale(problem: Problem, value: Fraction) -> Rational:
    """What a change of this value is measured against: itself without the constant, or the costs if it is near 0."""
    return max(abs(rational(value - problem.constant)), min(1, sizes(conic_of(problem))[1]))


def as_float(value: Fraction | None) -> float:
    try:
        return float(value or 0)
    except OverflowError:
        return math.inf if value and value > 0 else -math.inf
