"""The steps from a solution to its verdict: for a claimed optimum, and then for a claim that there is none."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from certsoc.drivers.certification import integers
from certsoc.drivers.certification.case import Case, agrees, excess, judged, loss, with_point, witness_of
from certsoc.drivers.certification.nearness import distance, is_near, nearest, shifted_points
from certsoc.drivers.nearby.shifts import convexified, shifted_to
from certsoc.drivers.running import result_of
from certsoc.errors import InputError
from certsoc.exact import Vector, fraction
from certsoc.exact.numerals import rational
from certsoc.model.problem import conic_of, user_value
from certsoc.model.quadratic import NotConvex
from certsoc.results.finding import Finding
from certsoc.results.findings.search import Undecided, cause_of
from certsoc.results.findings.solution import Phrase, shown
from certsoc.results.findings.verdict import Near, Status, Value, Verdict
from certsoc.results.result import Result
from certsoc.search.candidate import Candidate
from certsoc.solutions.causes import objective_hint
from certsoc.solutions.formats import Solution
from certsoc.solutions.proofs import sides
from certsoc.solutions.violations import allowance
from certsoc.stages.flow import is_linear

_TIGHTENINGS = (4, 10**4, 10**12, 10**36, 10**108)  # the gap is divided by each in turn
_NEARBY_TIGHTENING = 400  # which is as far as float64 reaches
_WORST_FIRST = ("refuted", "undecided", "feasible-nearby", "feasible", "confirmed")


def verdict(case: Case) -> Result:
    """Every claim must hold, so the worst verdict on any of them is the verdict."""
    results = []
    for claim in _claims_of(case.solution):
        results.append(_on_point(case) if claim == "optimal" else _on_status(case, claim))
        if results[-1].status == "refuted":
            break
    return min(results, key=lambda result: _WORST_FIRST.index(result.status))


def _on_point(case: Case) -> Result:
    if case.solution.x is None:
        raise InputError("the solution has no point, so there is no answer to certify")
    fault = _misstatement(case)
    if case.integral:
        if fault:
            return integers.refuted(case, fault)
        # An enclosure may fail to hold the integers still, where one lies in a cone that is cut to a ray.
        result = integers.on_integer_point(case, case) or integers.on_integer_point(case, case.exactly())
        return result or Result("undecided", cause=Undecided.REJECTED())
    if fault:
        gap = (case.gap or 1) / 4 if case.within else case.gap
        return judged(case.solve(gap=gap, within=case.within), "refuted", fault)
    return _on_either_data(case, case.within) if case.within else _on_exact_data(case)


def _misstatement(case: Case) -> Finding | None:
    """What measuring the point refutes. Without integers, the claimed objective is compared with the optimum."""
    if not case.point.within(case.tol):
        return case.point.fault(Phrase.POINT, case.tol)
    if case.integral and case.solution.objective is not None:
        claimed, value = rational(case.solution.objective), case.point.value
        if abs(claimed - value) > allowance(value, max(case.gap, case.tol)):
            hint = objective_hint(case.problem, value, claimed)
            return Value.NOT_OWN(claimed=shown(claimed), value=shown(value), hint=hint)
    return None


def _on_exact_data(case: Case) -> Result:
    result = _on_values(case)
    return _on_nearness(case, result) if result.status == "confirmed" else result


def _on_values(case: Case) -> Result:
    """Bounds the optimum until that decides whether the solution's values are within the gap."""
    for result in _ever_tighter(case):
        if result.status in ("infeasible", "unbounded"):
            return judged(result, "refuted", Value.NO_OPTIMUM(status=result.status))
        if fault := excess(case, result):
            return judged(result, "refuted", fault)
        if agrees(case, result):
            return judged(result, "confirmed", None)
        if result.status == "undecided":
            return result
    return judged(result, "undecided", Value.AT_EDGE())


def _ever_tighter(case: Case) -> Iterator[Result]:
    """The solution's own proof if it has one, and then the solver's."""
    x, y, conic = case.x, case.solution.y, conic_of(case.problem)
    if y is not None and not case.point.violations:
        (tangent, constant), (primal, dual) = conic.tangent(x), sides(case.problem)
        dual_value = user_value(case.problem, constant - tangent.b.dot(y))
        bounds = case.bound(primal, case.point.value) | case.bound(dual, dual_value)
        if own := case.proved(Candidate("optimal", x=x, y=y, gap=fraction(case.gap), **bounds)):
            yield own
    gaps = [case.gap / divisor for divisor in _TIGHTENINGS]
    for gap in [gaps[0], 0] if is_linear(conic) else gaps:
        yield case.solve(gap=gap, start=(x, y))


def _on_nearness(case: Case, result: Result) -> Result:
    found, failure = nearest(case, [None if case.point.violations else case.x, witness_of(result)])
    if found is None or not is_near(case, found[0]):
        far = Near.NONE() if found is None else Near.NEAREST(distance=found[0])
        return judged(result, "undecided", Verdict.NOT_NEAR(gap=case.gap, cause=failure or far))
    size, point = found
    # Where the nearby point gives a good enough bound, the certificate holds that point.
    if (rebuilt := with_point(case, point, result)) and rebuilt.status != "bounds" and agrees(case, rebuilt):
        result = rebuilt
    near = Near.WITHIN(distance=size) if size else Near.EXACT()
    return judged(result, "confirmed", Verdict.CONFIRMED(near=near, gap=case.gap))


def _on_either_data(case: Case, within: Fraction) -> Result:
    """The exact data are among the nearby ones, so a point that is right for either is right."""
    if (result := case.solve(gap=(case.gap or 1) / 4, within=within)).within is None:
        return _on_exact_data(case)
    if (nearby := _on_nearby_data(case, within, result)).status == "confirmed":
        return nearby
    try:
        exact = _on_exact_data(case)
    except NotConvex as failure:
        # Raising the diagonals only makes a point's objective worse, so one that beats their optimum may be right.
        bound = getattr(nearby, sides(case.problem)[1])
        if bound is None or loss(case, rational(bound)) <= allowance(case.point.value, case.gap):
            return nearby
        exact = Result("undecided", cause=cause_of(failure))
    if exact.status == "confirmed":
        return replace(exact, cause=Verdict.FOR_EXACT(cause=exact.cause))
    if exact.status == "undecided" and nearby.status == "refuted":
        return judged(nearby, "undecided", Verdict.MAYBE_EXACT(nearby=nearby.cause, cause=exact.cause))
    return nearby


def _on_nearby_data(case: Case, within: Fraction, result: Result) -> Result:
    """`result` bounds the optimum of some nearby data."""
    if not (excess(case, result) or agrees(case, result)):
        result = case.solve(gap=case.gap / _NEARBY_TIGHTENING, within=within)
    if fault := excess(case, result):
        return judged(result, "refuted", Verdict.FOR_NEARBY(within=within, cause=fault))
    if not agrees(case, result) or result.certificate is None or result.within is None:
        return judged(result, "undecided", Value.AT_EDGE())
    base, proof = convexified(case.problem, within), result.certificate
    y, m = proof.y if isinstance(proof.y, Vector) else Vector.zeros(0), len(base.conic.b)
    assert isinstance(proof.x, Vector)
    for x in shifted_points(case, base, [case.x, proof.x]):
        answer = shifted_to(base, x, y[:m], y[m:], fraction(case.gap))
        if answer and answer.x and is_near(case, size := distance(case, answer.x)) and agrees(case, result_of(answer)):
            near = Near.WITHIN(distance=size) if size else Near.FEASIBLE()
            cause = Verdict.FOR_NEARBY(within=within, cause=Verdict.CONFIRMED(near=near, gap=case.gap))
            return judged(replace(result_of(answer), statistics=result.statistics), "confirmed", cause)
    return judged(result, "undecided", Verdict.FOR_NEARBY(within=within, cause=Verdict.NOT_NEAR_SHIFTED()))


def _claims_of(solution: Solution) -> list[str]:
    """The status, and what the vectors claim by being there."""
    claims = [solution.status] if solution.status else []
    if not claims and solution.x is not None and solution.objective is not None and solution.ray is None:
        claims.append("optimal")
    if solution.farkas is not None:
        claims.append("infeasible")
    if solution.ray is not None:
        claims.append("infeasible-or-unbounded" if solution.x is None or solution.status else "unbounded")
    if {"infeasible", "unbounded"} & set(claims[:1]):
        claims = [claim for claim in claims if claim != "infeasible-or-unbounded"]
    return list(dict.fromkeys(claims)) or ["optimal"]


def _on_status(case: Case, claim: str) -> Result:
    """It is always about the exact data."""
    result = _on_relaxation(case, claim)
    return _with_integers(case, claim, result) if case.integral else result


def _on_relaxation(case: Case, claim: str) -> Result:
    result = (
        case.proved(Candidate("infeasible", y=case.solution.farkas))
        or case.proved(Candidate("unbounded", x=case.solution.x, ray=case.solution.ray))
        or case.solve(gap=case.gap or "1e-6")
    )
    has_point = witness_of(result) is not None
    has_bound = result.status == "feasible" or bool(case.dual_side(result))
    if result.status in claim.split("-or-"):
        return judged(result, "confirmed", Status.IS(status=result.status))
    if result.status in ("infeasible", "unbounded"):
        truth = Status.IS(status=result.status)
    elif has_point and claim == "infeasible":
        truth = Status.HAS_POINT()
    elif has_bound and (has_point or claim == "unbounded"):
        truth = Status.HAS_OPTIMUM() if has_point else Status.BOUNDED()
    else:
        return result
    return judged(result, "refuted", Status.WRONG(claim=claim.replace("-", " "), truth=truth))


def _with_integers(case: Case, claim: str, relaxed: Result) -> Result:
    """What is left of the verdict on the relaxation."""
    proof = relaxed.certificate
    if proof is None or proof.claim == "infeasible" or relaxed.status == "undecided":
        return relaxed
    if claim == "unbounded" and proof.claim != "unbounded":
        return replace(relaxed, cause=Status.RELAXATION_BOUNDED())
    # Some multiple of a rational ray is whole, and leads from an integer point to ever better ones.
    has_ray = isinstance(proof.ray, Vector) and not proof.directions
    if has_ray and claim == "infeasible-or-unbounded":
        return replace(relaxed, cause=Status.WHOLE_RAY())
    if (found := _integer_point(case, relaxed)) is None:
        return judged(relaxed, "undecided", Status.NEEDS_BRANCHING())
    if relaxed.status == "refuted":
        truth = Status.HAS_INTEGER_POINT(is_bounded=claim != "infeasible")
        return judged(found, "refuted", Status.WRONG(claim=claim.replace("-", " "), truth=truth))
    if has_ray:
        return replace(relaxed, cause=Status.POINT_AND_RAY())
    return judged(relaxed, "undecided", Status.NO_RATIONAL_RAY())


def _integer_point(case: Case, relaxed: Result) -> Result | None:
    """With the rounded integers of the solution's point, or else of the relaxation's."""
    for x in (case.solution.x, relaxed._answer.point[0] if relaxed._answer else None):
        if x is not None:
            found = witness_of(integers.with_integers_fixed(case, x)[0].exactly().solve(gap=1))
            if isinstance(found, Vector):
                return case.proved(Candidate("feasible", x=found[: len(x)], integral=True))
    return None
