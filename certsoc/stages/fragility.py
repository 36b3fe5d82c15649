"""Notices when rounding the data could decide an answer, and then has the answer for nearby data checked.

The swing of an answer is its first-order change when every number moves by 2^-52 of the largest in its row, or of the
largest cost. It costs a few float products. A large one is only a reason to look.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from certsoc.arithmetic.integers import floats_of
from certsoc.certificate import Certificate, Witness
from certsoc.conic import Conic
from certsoc.deadline import GaveUp
from certsoc.errors import InputError
from certsoc.exact import Array, Matrix, Vector
from certsoc.faces.reduction import centre_of
from certsoc.newton.ladder import Numerics
from certsoc.numerals import approximate_text, rational, rounded
from certsoc.problem import Problem, conic_of, form_name, user_value
from certsoc.stages.checked import Answer

ROUNDING = Fraction(1, 10**10)  # float64's rounding, and the few digits that an iterate's residuals add to it
_UNIT = 2.0**-52
_VALUE_SWING, _STATUS_SWING = 1e-7, 1e-4  # from which to look: beside the value, and beside a ray's gain
_WILD_SWING = 0.01  # of either, from which the user is told even without a nearby answer
_TYPED_DIGITS = 12  # a longer number is taken to be the result of rounding
_ENDLESS = 1e100
_DIFFERENCE = 1e-6  # of the value, from which two answers differ
_EXPLAINED = 1e-3  # the least share of that difference that the swing must reach, for rounding to be its cause
_DECIDING = 0.02  # of the largest share of the swing, from which a row or a variable is named
_NAMED = 4  # in a sentence

ILL_POSED = (
    "ill-posed: this proof would not survive rounding errors in the data, so float solvers may answer otherwise; "
    "no answer for nearby data was found"
)


@dataclass(frozen=True)
class Fragile:
    """The checked answer for data within `distance` of the user's, which differs from the exact one."""

    status: str
    lower: Fraction | None
    upper: Fraction | None
    distance: Fraction
    names: list[str]  # of the rows or variables that decide
    certificate: Certificate = field(repr=False)
    _forms: list[int] = field(repr=False)


@dataclass(frozen=True, eq=False)
class Swing:
    by_form: Array  # each variable's and each row's share
    of_point: float  # the part that rounding x itself to float64 would cause
    scale: float  # what it is measured against

    @property
    def size(self) -> float:
        return float(self.by_form.sum())


def swing_of(problem: Problem, answer: Answer) -> Swing | None:
    """None for a claim that has no value and no ray."""
    conic, certificate, (m, n) = conic_of(problem), answer.certificate, problem.shape
    claim = certificate.claim.removesuffix("-nearby")
    x, y = (_sizes(answer.x, None, n), _sizes(answer.y, certificate.y, m))
    a, q = conic.a, conic.q or Matrix.zeros(n, n)
    entries, bends, c, rows = (abs(floats_of(part)) for part in (a.entries, q.entries, conic.c, conic.b))
    np.maximum.at(rows, a.row, entries)
    cost = max(c.max(initial=0), bends.max(initial=0) / 2)
    if shaky := _of_chain(conic, certificate, rows):
        return shaky
    if claim == "optimal":
        value = max(abs(_float(certificate.lower)), abs(_float(certificate.upper)))
        curvature, terms = np.bincount(q.row, bends * x[q.col], n), entries * x[a.col]
        shares = np.concatenate([np.bincount(a.col, terms * y[a.row], n) + x * (curvature + cost), y * rows])
        return Swing(_UNIT * shares, _UNIT * float(x @ (c + curvature)), max(value, min(1.0, cost)))
    if claim == "infeasible" and certificate.y is not None:
        gain = conic.b.dot((answer.y or centre_of(certificate.y))[:m])
        return Swing(_UNIT * np.concatenate([np.zeros(n), y * rows]), 0, abs(_float(gain)))
    if claim == "unbounded" and certificate.ray is not None:
        ray = centre_of(certificate.ray)[:n]
        return Swing(_UNIT * np.concatenate([cost * abs(ray.floats()), np.zeros(m)]), 0, abs(_float(conic.c.dot(ray))))
    return None


def _of_chain(conic: Conic, certificate: Certificate, rows: Array) -> Swing | None:
    """A face is the work of rounding if the weights that expose it are lost in the errors of the other terms.

    The answer may then change by any amount.
    """
    (m, n), proper = conic.a.shape, conic.cones.spread(conic.cones.proper)
    for y in certificate.faces:
        shares = _UNIT * np.concatenate([np.zeros(n), abs(floats_of(y[:m])) * rows])
        weights = abs(floats_of(conic.multipliers(y[:m]))) * np.concatenate([np.ones(n), rows])
        if shares.sum() > _STATUS_SWING * weights[proper].max(initial=0) > 0:
            return Swing(shares / shares.max() * _ENDLESS, 0, 1)
    return None


def _sizes(near: Vector | None, witness: Witness | None, count: int) -> Array:
    near = centre_of(witness) if near is None and witness is not None else near
    return np.zeros(count) if near is None else abs(floats_of(near[:count]))


def _float(value: Fraction | None) -> float:
    try:
        return float(value or 0)
    except OverflowError:
        return math.inf if value and value > 0 else -math.inf


def second_opinion(problem: Problem, answer: Answer, swing: Swing) -> tuple[Fragile | None, list[str]]:
    """A checked answer for nearby data that differs from this exact one, if any, and what to tell the user."""
    if swing.size <= swing.scale * (_VALUE_SWING if answer.certificate.claim == "optimal" else _STATUS_SWING):
        return None, []
    from certsoc.stages.nearby import convexified, nearby_answer

    near = None
    with suppress(GaveUp, InputError):
        near = nearby_answer(convexified(problem, ROUNDING), Fraction(1, 10**6), Numerics(), may_climb=False)
    if near is None:
        return None, [ILL_POSED] * (swing.size > _WILD_SWING * swing.scale and _looks_rounded(conic_of(problem)))
    if not differs(problem, answer, near):
        return None, []
    fragile = _flagged(problem, answer, near, swing)
    return fragile, sentences(fragile, answer.certificate)


def _looks_rounded(conic: Conic) -> bool:
    parts = (conic.a.entries, conic.b, conic.c, *(q.entries for q in conic.quadratics.values()))
    return any(rounded(value, _TYPED_DIGITS, up=True) != value for part in parts for value in set(part.rationals()))


def differs(problem: Problem, exact: Answer, near: Answer) -> bool:
    """Whether the status differs, or the value does by an amount that rounding explains."""
    ours, theirs = exact.certificate, near.certificate
    if ours.claim != theirs.claim.removesuffix("-nearby"):
        return True
    if ours.lower is None or ours.upper is None or theirs.lower is None or theirs.upper is None:
        return False
    difference, swing = _float(max(ours.lower - theirs.upper, theirs.lower - ours.upper)), swing_of(problem, exact)
    assert swing is not None
    return difference > _DIFFERENCE * swing.scale and not swing.size < _EXPLAINED * difference


def _flagged(problem: Problem, answer: Answer, near: Answer, swing: Swing) -> Fragile:
    from certsoc.stages.nearby import distance

    found, n = near.certificate, problem.shape[1]
    assert found.shift is not None
    shares = np.nan_to_num(swing.by_form, posinf=1e300)
    if answer.certificate.claim == "optimal":  # the side that has grown is the one that follows the rounding errors
        x, y = (
            math.log2(_float(ours.largest()) + 1e-300) - math.log2(_float(theirs.largest()) + 1e-300)
            for ours, theirs in ((answer.x, near.x), (answer.y, near.y))
            if ours is not None and theirs is not None
        )
        shares = shares * ((np.arange(len(shares)) < n) == (x > y))
    deciding = np.flatnonzero(shares >= _DECIDING * shares.max()).tolist()
    names, length = [form_name(problem, form) for form in deciding], distance(conic_of(problem), found.shift)
    return Fragile(found.claim, found.lower, found.upper, length, names, found, deciding)


def sentences(fragile: Fragile, exact: Certificate) -> list[str]:
    more = len(fragile.names) - _NAMED
    names = ", ".join(fragile.names[:_NAMED]) + f" and {more} more" * (more > 0)
    if fragile.lower is None or fragile.upper is None:
        outcome = "is feasible"
    else:
        outcome = f"has the optimal value {_float((fragile.lower + fragile.upper) / 2):.8g}"
        outcome += f", not {_float(exact.upper):.8g}" if exact.upper is not None else ""
    return [
        f"fragile: rounding in the data decides this answer, at {names}",
        f"a problem within {approximate_text(rational(fragile.distance))} of this one {outcome} (checked); "
        "--within 1e-9 asks for that answer",
    ]


def cautions(problem: Problem, answer: Answer, swing: Swing) -> list[str]:
    """Where the bounds or the float point could be taken for more than they are."""
    lower, upper = answer.certificate.lower, answer.certificate.upper
    if lower is None or upper is None:
        return []
    lines = []
    if lower != upper and upper - lower > min(abs(lower), abs(upper)):
        size = approximate_text(rational(max(abs(lower), abs(upper))))
        lines.append(f"the bounds fix no digit of the value, only that its size is at most {size}; see --gap")
    if not swing.of_point <= max(_float(upper - lower), _DIFFERENCE * swing.scale):
        lines.append(f"x in float64 is too coarse for these bounds: it may move the objective by {swing.of_point:.2g}")
    if answer.certificate.shift is not None and answer.x is not None:
        value = user_value(problem, conic_of(problem).objective(answer.x))
        if _float(max(rational(lower) - value, value - rational(upper))) > _DIFFERENCE * abs(_float(upper)):
            lines.append(
                f"the shift is felt in the value: with the exact costs the point has {approximate_text(value, 8)}"
            )
    return lines
