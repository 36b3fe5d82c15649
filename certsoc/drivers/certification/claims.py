"""Which claims a solution makes, and the verdict on a claim that there is no optimum."""

from __future__ import annotations

from dataclasses import replace

from certsoc.drivers.certification.case import Case, judged, witness_of
from certsoc.drivers.certification.integers import with_integers_fixed
from certsoc.exact import Vector
from certsoc.results.findings.verdict import Status
from certsoc.results.result import Result
from certsoc.search.candidate import Candidate
from certsoc.solutions.formats import Solution


def claims_of(solution: Solution) -> list[str]:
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


def on_status(case: Case, claim: str) -> Result:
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
            found = witness_of(with_integers_fixed(case, x)[0].exactly().solve(gap=1))
            if isinstance(found, Vector):
                return case.proved(Candidate("feasible", x=found[: len(x)], integral=True))
    return None
