"""What the user is told where an answer is true but could mislead: above all, where rounding the data decides it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np
from gmpy2 import mpq

from certsoc.checker.nearby import sizes
from certsoc.deadline import GaveUp
from certsoc.drivers.nearby.sensitivity import (
    DIFFERENCE,
    FLOAT64,
    ILL_POSED,
    Sensitivity,
    as_float,
    differs,
    sensitivity_of,
)
from certsoc.errors import InputError
from certsoc.exact import fraction
from certsoc.exact.numerals import rational, rounded
from certsoc.model.certificate import Shift
from certsoc.model.conic import Conic
from certsoc.model.problem import Problem, conic_of, form_name, user_value
from certsoc.results.answer import Answer
from certsoc.results.finding import Finding
from certsoc.results.findings.nearby import Caution, IllPosed, fragile_findings
from certsoc.results.fragile import Fragile
from certsoc.results.result import Result
from certsoc.results.statistics import Statistics, recording
from certsoc.stages.checked import advice
from certsoc.stages.options import Options

_GAP = Fraction(1, 10**6)
_TYPED_DIGITS = 12  # a longer number is taken to be the result of rounding
_DECIDING = 0.02  # of the largest share of the sensitivity, from which a row or a variable is named
_LARGE_MOVE, _LEAST_LARGE_MOVE = 100, mpq(1, 10**6)  # of a row's terms: times the distance, and at least


def watched(problem: Problem, result: Result) -> Result:
    """With `fragile`, and with findings wherever the answer could mislead."""
    if (answer := result._answer) is None:
        return result
    certificate, fragile, findings = answer.certificate, None, list[Finding]()
    with recording(Statistics()), np.errstate(all="ignore"), advice("testing whether rounding decides it") as lapse:
        if not certificate.integral and (sensitivity := sensitivity_of(problem, answer)):
            if certificate.within is None and certificate.robust is None:
                fragile, findings = second_opinion(problem, answer, sensitivity)
            findings += _cautions(problem, answer, sensitivity)
        if moved := _large_move(problem, answer):
            findings.append(moved)
    return replace(result, fragile=fragile, findings=(*result.findings, *findings, *lapse))


def second_opinion(problem: Problem, exact: Answer, sensitivity: Sensitivity) -> tuple[Fragile | None, list[Finding]]:
    """A checked answer for nearby data that differs from the exact one, if any, and what to tell the user."""
    rounding = sensitivity.rounding
    large = rounding.large_for_value if exact.certificate.claim == "optimal" else rounding.large_for_ray
    if sensitivity.size <= large * sensitivity.scale:
        return None, []
    from certsoc.drivers.nearby.shifts import convexified
    from certsoc.drivers.nearby.strategies import FLOAT32_TEST, FLOAT64_TEST, Question, best_answer

    try:
        question = Question(convexified(problem, rounding.distance), _GAP, Options(), lambda: exact)
        near, lapses = best_answer(FLOAT64_TEST if rounding is FLOAT64 else FLOAT32_TEST, question, exact)
    except (GaveUp, InputError):
        near, lapses = exact, []
    if (shift := near.certificate.shift) is None:
        is_ill_posed = sensitivity.size > ILL_POSED * sensitivity.scale and _looks_rounded(conic_of(problem))
        return None, [IllPosed.NO_NEARBY_ANSWER(), *lapses] if is_ill_posed else lapses
    if not differs(problem, exact, near) or _large_move(problem, near):
        return None, lapses
    found, forms = near.certificate, _deciding(exact, near, sensitivity)
    names, distance = [form_name(problem, form) for form in forms], _distance(conic_of(problem), shift)
    fragile = Fragile(found.claim, found.lower, found.upper, distance, names, found, forms)
    return fragile, [*fragile_findings(fragile, exact.certificate), *lapses]


def _looks_rounded(conic: Conic) -> bool:
    parts = (conic.a.entries, conic.b, conic.c, *(q.entries for q in conic.quadratics.values()))
    return any(rounded(value, _TYPED_DIGITS, up=True) != value for part in parts for value in set(part.rationals()))


def _deciding(exact: Answer, near: Answer, sensitivity: Sensitivity) -> list[int]:
    """The variables or rows with a large share of the sensitivity."""
    shares, n = np.nan_to_num(sensitivity.by_form, posinf=1e300), near.problem.shape[1]
    if exact.certificate.claim == "optimal":  # the side that has grown is the one that follows the rounding errors
        x_growth, y_growth = (
            math.log2(as_float(ours.largest()) + 1e-300) - math.log2(as_float(theirs.largest()) + 1e-300)
            for ours, theirs in zip(exact.near, near.near, strict=True)
            if ours is not None and theirs is not None
        )
        shares[slice(n, None) if x_growth > y_growth else slice(n)] = 0
    return list(np.flatnonzero(shares >= _DECIDING * shares.max()).tolist())


def _distance(conic: Conic, shift: Shift) -> Fraction:
    """The least `within` of two digits that allows the shift."""
    (rows, cost), moved = sizes(conic), shift.b.nonzero()
    shares = [*abs(shift.b[moved].rationals()) / rows[moved].rationals(), shift.c.largest() / (cost or 1)]
    for row, amount in zip(conic.quadratics, shift.diagonals.rationals(), strict=True):
        shares.append(amount / (cost if row < 0 else rows.at(row)))
    return fraction(rounded(max(shares), 2, up=True))


def _large_move(problem: Problem, answer: Answer) -> Finding | None:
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
    if not (rows := np.flatnonzero(moves.rationals() > allowed).tolist()):
        return None
    row = max(rows, key=moves.at)
    return IllPosed.LARGE_MOVE(form=len(x) + row, size=moves.at(row), others=len(rows) - 1)


def _cautions(problem: Problem, answer: Answer, sensitivity: Sensitivity) -> Iterator[Finding]:
    lower, upper = answer.certificate.lower, answer.certificate.upper
    if lower is None or upper is None:
        return
    if upper - lower > min(abs(lower), abs(upper)):
        yield Caution.NO_DIGIT(size=max(abs(lower), abs(upper)))
    if not math.isfinite(sensitivity.of_point):
        yield Caution.TERMS_OVERFLOW()
    elif sensitivity.of_point > max(as_float(upper - lower), DIFFERENCE * sensitivity.scale):
        yield Caution.COARSE_POINT(change=sensitivity.of_point)
    if answer.certificate.shift is not None and answer.x is not None:
        value = user_value(problem, conic_of(problem).objective(answer.x))
        if as_float(max(rational(lower) - value, value - rational(upper))) > DIFFERENCE * abs(as_float(upper)):
            yield Caution.SHIFT_FELT(value=value)
