"""Notices when rounding the data could decide an answer, and then has the answer for nearby data checked.

The swing of an answer is its first-order change when every number moves by one rounding unit of the largest in its row,
or of the largest cost. It costs a few float products. A large one is only a reason to look.
"""

from __future__ import annotations

import math
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from gmpy2 import mpq

from certsoc.checker.nearby import sizes
from certsoc.deadline import GaveUp
from certsoc.errors import InputError
from certsoc.exact import Array, Matrix, Vector
from certsoc.exact.numerals import approximate_text, rational, rounded
from certsoc.model.certificate import Certificate, Witness
from certsoc.model.conic import Conic
from certsoc.model.problem import Problem, conic_of, form_name, user_value
from certsoc.numerics.arithmetic.integers import floats_of
from certsoc.results.answer import Answer
from certsoc.results.finding import Quoted
from certsoc.results.fragile import Fragile
from certsoc.results.result import Result
from certsoc.results.statistics import Statistics, recording
from certsoc.search.candidate import centre_of
from certsoc.search.ipm.precision import Numerics
from certsoc.stages.checked import advice
from certsoc.stages.options import Options


@dataclass(frozen=True)
class Rounding:
    unit: float
    distance: Fraction  # of the nearby data: the unit, and the digits that sums and an iterate's residuals add to it
    within: str  # what to advise
    value_swing: float  # from which to look, beside the value
    status_swing: float  # and beside a ray's gain


FLOAT64 = Rounding(2.0**-52, Fraction(1, 10**10), "1e-9", 1e-7, 1e-4)
_FLOAT32 = Rounding(2.0**-23, Fraction(1, 10**6), "1e-6", 1e-3, 1e-2)
_SHORT_BITS = 20  # a float32 that fits in so many is taken to be exact
_GRACE = 1.0, 5  # with an answer in hand, a further search gets 1 s and 5 times what that answer took
WILD_SWING = 0.01  # of the value or the gain, from which the user is told even without a nearby answer
_TYPED_DIGITS = 12  # a longer number is taken to be the result of rounding
_ENDLESS = 1e100
_DIFFERENCE = 1e-6  # of the value, from which two answers differ
_EXPLAINED = 1e-3  # the least share of that difference that the swing must reach, for rounding to be its cause
_DECIDING = 0.02  # of the largest share of the swing, from which a row or a variable is named
_LARGE_MOVE, _LEAST_LARGE_MOVE = 100, mpq(1, 10**6)  # of a row's terms: times the distance, and at least
_NAMED = 4  # in a sentence

ILL_POSED = (
    "ill-posed: this proof would not survive rounding errors in the data, so float solvers may answer otherwise; "
    "no answer for nearby data was found"
)


@dataclass(frozen=True, eq=False)
class Swing:
    by_form: Array  # each variable's and each row's share
    of_point: float  # the part that rounding x itself to float64 would cause
    scale: float  # what it is measured against
    rounding: Rounding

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
    rounding = _FLOAT32 if any(map(_is_float32, (entries, bends, c, rows))) else FLOAT64
    np.maximum.at(rows, a.row, entries)
    cost = max(c.max(initial=0), bends.max(initial=0) / 2)
    if shaky := _of_chain(conic, certificate, rows, rounding):
        return shaky
    if claim == "optimal":
        value = max(abs(_float(certificate.lower)), abs(_float(certificate.upper)))
        curvature, terms = np.bincount(q.row, bends * x[q.col], n), entries * x[a.col]
        shares = np.concatenate([np.bincount(a.col, terms * y[a.row], n) + x * (curvature + cost), y * rows])
        of_point = FLOAT64.unit * float(x @ (c + curvature))
        return Swing(rounding.unit * shares, of_point, max(value, min(1.0, cost)), rounding)
    if claim == "infeasible" and certificate.y is not None:
        gain = conic.b.dot((answer.y or centre_of(certificate.y))[:m])
        return Swing(rounding.unit * np.concatenate([np.zeros(n), y * rows]), 0, abs(_float(gain)), rounding)
    if claim == "unbounded" and certificate.ray is not None:
        ray = centre_of(certificate.ray)[:n]
        shares = np.concatenate([cost * abs(ray.floats()), np.zeros(m)])
        return Swing(rounding.unit * shares, 0, abs(_float(conic.c.dot(ray))), rounding)
    return None


def _is_float32(values: Array) -> bool:
    """Whether these came from single precision: all fit it, and some that is not whole needs most of it."""
    if (values.astype(np.float32) != values).any():
        return False
    return bool((np.ldexp(np.frexp(values[values != np.floor(values)])[0], _SHORT_BITS) % 1).any())


def _of_chain(conic: Conic, certificate: Certificate, rows: Array, rounding: Rounding) -> Swing | None:
    """A face is the work of rounding if the weights that expose it are lost in the errors of the other terms.

    The answer may then change by any amount.
    """
    (m, n), proper = conic.a.shape, conic.cones.spread(conic.cones.proper)
    for y in certificate.faces:
        shares = rounding.unit * np.concatenate([np.zeros(n), abs(floats_of(y[:m])) * rows])
        weights = abs(floats_of(conic.multipliers(y[:m]))) * np.concatenate([np.ones(n), rows])
        if shares.sum() > rounding.status_swing * weights[proper].max(initial=0) > 0:
            return Swing(shares / shares.max() * _ENDLESS, 0, 1, rounding)
    return None


def _sizes(near: Vector | None, witness: Witness | None, count: int) -> Array:
    near = centre_of(witness) if near is None and witness is not None else near
    return np.zeros(count) if near is None else abs(floats_of(near[:count]))


def _float(value: Fraction | None) -> float:
    try:
        return float(value or 0)
    except OverflowError:
        return math.inf if value and value > 0 else -math.inf


def patience(began: float) -> float:
    return _GRACE[0] + _GRACE[1] * (time.monotonic() - began)


def second_opinion(problem: Problem, answer: Answer, swing: Swing) -> tuple[Fragile | None, list[str]]:
    """A checked answer for nearby data that differs from this exact one, if any, and what to tell the user."""
    rounding, is_optimal = swing.rounding, answer.certificate.claim == "optimal"
    if swing.size <= swing.scale * (rounding.value_swing if is_optimal else rounding.status_swing):
        return None, []
    from certsoc.drivers.nearby.loosened import as_meant
    from certsoc.drivers.nearby.regularised import convexified, nearby_answer

    began, gap, near = time.monotonic(), Fraction(1, 10**6), None
    with suppress(GaveUp, InputError):
        base = convexified(problem, rounding.distance)
        near = nearby_answer(base, gap, Numerics(), may_climb=False)
        # Regularisation passes over float64's errors, so there a failure is not for loosening to mend.
        if near or rounding is not FLOAT64:
            near = as_meant(base, near or answer, gap, Options(), patience(began))
    if near is None or near.certificate is answer.certificate:
        if swing.size > WILD_SWING * swing.scale and _looks_rounded(conic_of(problem)):
            return None, [ILL_POSED]
        return None, []
    if not differs(problem, answer, near) or large_move(problem, near):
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
    from certsoc.drivers.nearby.regularised import distance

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
    more, rounding = len(fragile.names) - _NAMED, FLOAT64 if fragile.distance <= FLOAT64.distance else _FLOAT32
    names = ", ".join(fragile.names[:_NAMED]) + f" and {more} more" * (more > 0)
    if fragile.lower is None or fragile.upper is None:
        outcome = "is feasible"
    else:
        outcome = f"has the optimal value {approximate_text(rational(fragile.lower + fragile.upper) / 2, 8)}"
        outcome += f", not {approximate_text(rational(exact.upper), 8)}" if exact.upper is not None else ""
    return [
        f"fragile: rounding in the data decides this answer, at {names}",
        f"a problem within {approximate_text(rational(fragile.distance))} of this one {outcome} (checked); "
        f"--within {rounding.within} asks for that answer",
    ]


def large_move(problem: Problem, answer: Answer) -> str | None:
    """Names a row whose shift only its largest number allows, as a big M does while its switch is off."""
    shift, within, x = answer.certificate.shift, answer.certificate.within, answer.x
    if shift is None or within is None or x is None:
        return None
    conic, moves = conic_of(problem), abs(shift.b)
    # Where the terms vanish at the point, a row is measured by its smallest coefficient, unless that is below 1.
    entries, smallest = abs(conic.a.entries).rationals(), sizes(conic)[0].rationals()
    np.minimum.at(smallest, conic.a.row, np.maximum(entries, 1))
    terms = abs(conic.a) @ abs(x) + abs(conic.b) + abs(conic.forms(x)[len(x) :] - conic.a @ x - conic.b)
    allowed = np.maximum(terms.rationals(), smallest) * max(_LARGE_MOVE * rational(within), _LEAST_LARGE_MOVE)
    rows = np.flatnonzero(moves.rationals() > allowed).tolist()
    if not rows:
        return None
    row = max(rows, key=moves.at)
    others = f", and so were {len(rows) - 1} more" if len(rows) > 1 else ""
    return (
        f"ill-posed at this distance: {form_name(problem, len(x) + row)} was moved by "
        f"{approximate_text(moves.at(row))}, which is much beside its terms at the point{others}; "
        "a smaller --within keeps nearer to the data"
    )


def cautions(problem: Problem, answer: Answer, swing: Swing) -> list[str]:
    """Where the bounds or the float point could be taken for more than they are."""
    lower, upper = answer.certificate.lower, answer.certificate.upper
    if lower is None or upper is None:
        return []
    lines = []
    if lower != upper and upper - lower > min(abs(lower), abs(upper)):
        size = approximate_text(rational(max(abs(lower), abs(upper))))
        lines.append(f"the bounds fix no digit of the value, only that its size is at most {size}; see --gap")
    if not math.isfinite(swing.of_point):
        lines.append("the objective's terms are beyond the range of float64, so x in float64 cannot give its value")
    elif swing.of_point > max(_float(upper - lower), _DIFFERENCE * swing.scale):
        lines.append(f"x in float64 is too coarse for these bounds: it may move the objective by {swing.of_point:.2g}")
    if answer.certificate.shift is not None and answer.x is not None:
        value = user_value(problem, conic_of(problem).objective(answer.x))
        if _float(max(rational(lower) - value, value - rational(upper))) > _DIFFERENCE * abs(_float(upper)):
            lines.append(
                f"the shift is felt in the value: with the exact costs the point has {approximate_text(value, 8)}"
            )
    return lines


def watched(problem: Problem, result: Result) -> Result:
    """With `fragile` and a few words, wherever the answer is true but could mislead."""
    if (answer := result._answer) is None:
        return result
    start, certificate = time.perf_counter(), answer.certificate
    fragile, lines = None, list[str]()
    with recording(Statistics()), np.errstate(all="ignore"), advice("testing whether rounding decides it") as failure:
        if not certificate.integral and (swing := swing_of(problem, answer)) is not None:
            if certificate.within is None and certificate.robust is None:
                fragile, lines = second_opinion(problem, answer, swing)
            lines += cautions(problem, answer, swing)
        if moved := large_move(problem, answer):
            lines.append(moved)
    seconds = result.seconds + time.perf_counter() - start
    findings = (*result.findings, *(Quoted.TEXT(text=line) for line in lines), *failure)
    return replace(result, fragile=fragile, findings=findings, seconds=seconds)
