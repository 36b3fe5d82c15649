"""The steps for a point with integer variables: they are rounded and fixed, and the rest is proved.

There is no branch and bound, so the only bound from the other side is that of the relaxation.
"""

from dataclasses import replace

import numpy as np
from gmpy2 import mpq

from certsoc.drivers.certification.case import Case, agrees, judged, loss, value_of, with_point, witness_of
from certsoc.drivers.certification.nearness import distance, improved, is_near, nearest, shifted_points
from certsoc.drivers.conflicts.members import conflict_of, member_findings
from certsoc.drivers.nearby.shifts import convexified, shift_for_point
from certsoc.drivers.running import result_of
from certsoc.exact import Rational, Vector, fraction
from certsoc.exact.numerals import rational
from certsoc.model.cones import ZERO
from certsoc.model.problem import Problem, conic_of, restated
from certsoc.results.finding import Finding, Voice
from certsoc.results.findings.checker import Proof
from certsoc.results.findings.solution import shown
from certsoc.results.findings.verdict import Integer, Near, Verdict
from certsoc.results.result import Result
from certsoc.search.candidate import Candidate
from certsoc.search.transforms.builder import Builder
from certsoc.search.transforms.quadratics import reshifted
from certsoc.search.transforms.stack import Stack
from certsoc.solutions.proofs import sides
from certsoc.solutions.violations import allowance, measure_point, with_integers_rounded
from certsoc.stages.checked import accepted

_SOLVERS_GAP = mpq(1, 10**4)  # within which integer solvers call a point optimal, unless told otherwise
_LISTED = 5  # members of a conflict that the reason names


def with_integers_fixed(case: Case, x: Vector) -> tuple[Case, Stack]:
    """The continuous case in which one more equation holds each integer variable at its rounded value in x."""
    builder, integers = Builder(conic_of(case.problem)), np.array(case.problem.integers)
    builder.constrain(builder.x[integers] - with_integers_rounded(case.problem, x)[integers], ZERO, sources=integers)
    stack = Stack(case.problem).then(builder.built())
    return replace(case, problem=restated(case.problem, stack.conic), integral=False, within=None), stack


def on_integer_point(case: Case, search: Case) -> Result | None:
    """`search` has the options for the continuous part. None if the checker rejects what that gives."""
    whole, (fixed, stack) = with_integers_rounded(case.problem, case.x), with_integers_fixed(search, case.x)
    rounding = measure_point(case.problem, whole, relax=False)
    broken, best = rounding.broken(case.tol), fixed.solve(gap=case.gap / 4)
    if best.status == "infeasible":
        return _on_nearby_data(case, fixed.problem, whole) or _with_conflict(case, stack, whole, best, broken)
    found, failure = nearest(fixed, [witness_of(best) if rounding.violations else whole])
    if found is None:
        if broken and not failure:
            return refuted(case, Integer.NOT_REPAIRED(broken=broken, nearest=Near.NONE(), value=None))
        return Result("undecided", cause=Integer.NOT_NEAR(cause=failure or Near.NONE()))
    size, point = improved(fixed, found)
    if broken and not (is_near(case, size) and abs(loss(case, value_of(case, point))) <= _tolerated(case)):
        value = shown(value_of(case, point))
        return refuted(case, Integer.NOT_REPAIRED(broken=broken, nearest=Near.NEAREST(distance=size), value=value))
    if not is_near(case, size):
        return Result("undecided", cause=Integer.NOT_NEAR(cause=failure or Near.NEAREST(distance=size)))
    return _beside_relaxation(case, size, replace(point, x=stack.undo(point).x), best)


def _beside_relaxation(case: Case, size: Rational, point: Candidate, fixed: Result) -> Result | None:
    """The verdict, once there is a feasible integer point at this distance."""
    relaxed = case.solve(gap=case.gap / 4)
    if not (result := with_point(case, point, relaxed) or with_point(case, point, replace(relaxed, _answer=None))):
        return None
    near = Near.INTEGER(distance=size) if size else Near.WHOLE()
    if result.status != "bounds" and agrees(case, result):
        return judged(result, "confirmed", Integer.CONFIRMED(near=near, gap=case.gap))
    if (better := _better(case, fixed, relaxed)) is None:
        return judged(result, "feasible", Integer.FEASIBLE(near=near))
    result = replace(result, findings=tuple(each for each in result.findings if each.kind is not Proof.NOT_OPTIMAL))
    if case.solution.status == "optimal":
        return judged(result, "refuted", Integer.CLAIMED_OPTIMAL(near=near, better=better))
    return judged(result, "feasible", Integer.NOT_OPTIMAL(near=near, better=better))


def _better(case: Case, fixed: Result, relaxed: Result) -> Finding | None:
    """Names an integer point, met on the way, that is better than a solver's own gap would excuse."""
    if fixed.status == "unbounded":
        return Integer.UNBOUNDED()
    x = witness_of(relaxed)
    is_whole = isinstance(x, Vector) and all(x.at(j).denominator == 1 for j in case.problem.integers)
    for result, kind in ((relaxed if is_whole else None, Integer.OTHER_BETTER), (fixed, Integer.SAME_BETTER)):
        value = result and getattr(result, sides(case.problem)[0])
        if value is not None and -loss(case, rational(value)) > _tolerated(case):
            return kind(value=value)
    return None


def _tolerated(case: Case) -> Rational:
    """By how much the objective of another point may differ, and count as the same."""
    return allowance(case.point.value, max(case.gap, _SOLVERS_GAP))


def refuted(case: Case, cause: Finding) -> Result:
    """With what is known of the relaxation, apart from its point, which would pass for an answer."""
    relaxed = case.solve(gap=case.gap)
    if witness_of(relaxed) is not None and (dual := case.dual_side(relaxed)):
        relaxed = replace(case.proved(Candidate(**dual)) or relaxed, statistics=relaxed.statistics)
    return judged(relaxed, "refuted", cause)


def _with_conflict(case: Case, stack: Stack, whole: Vector, fixed: Result, broken: Finding | None) -> Result:
    """That of the fixed problem, whose added rows go by their variables."""
    assert fixed._answer is not None
    conflict, own = conflict_of(fixed._answer.problem, fixed._answer), len(conic_of(case.problem).cones.starts)
    held = stack.sources[stack.conic.cones.starts[own:][conflict.members[own:]]].tolist()
    members = member_findings(case.problem, conflict.members[:own])
    members += [Integer.FIXED(form=j, value=str(whole.at(j))) for j in held]
    result = refuted(case, Integer.CONFLICT(broken=broken, members=members[:_LISTED], more=len(members[_LISTED:])))
    names = list(Voice(case.problem, escapes=False).lines(members))
    return replace(result, conflict=names, shortfall=fraction(conflict.shortfall))


def _on_nearby_data(case: Case, fixed: Problem, whole: Vector) -> Result | None:
    """With these integers the exact data have no point, but nearby data may."""
    if (within := case.within) is None:
        return None
    base, integers = convexified(case.problem, within), list(case.problem.integers)
    case = replace(case, solution=replace(case.solution, x=whole))
    for point in shifted_points(case, convexified(fixed, within), [whole]):
        entries = point[: len(whole)].rationals()
        entries[integers] = whole.rationals()[integers]
        x, shift = shift_for_point(base, Vector.of(entries))
        answer = accepted(reshifted(base, shift), Candidate("feasible", x=x, integral=True))
        if answer and answer.x and is_near(case, distance(case, answer.x)):
            near = Integer.SHIFTED(value=shown(measure_point(case.problem, answer.x, relax=False).value))
            cause = Verdict.FOR_NEARBY(within=within, cause=Integer.FEASIBLE(near=near))
            return replace(result_of(answer), cause=cause)
    return None
