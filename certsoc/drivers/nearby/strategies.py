"""The ways to an answer for nearby data, and the loop that tries them in turn.

A strategy is given the best answer so far, and yields better ones. Once there is an answer, each further strategy has a
budget of counted work, and its failure does not lose that answer.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from gmpy2 import mpq

from certsoc.deadline import GaveUp, OutOfWork, at_most, counting
from certsoc.drivers.nearby.elastic import elastic_answer, least_shifted
from certsoc.drivers.nearby.sensitivity import (
    EXPLAINED,
    FLOAT64,
    differs,
    effect,
    has_robust_ray,
    perturbation_budget,
    value_scale,
)
from certsoc.drivers.nearby.shifts import is_due_to_shift, shifted_to
from certsoc.errors import InputError
from certsoc.exact.numerals import rational
from certsoc.model.conic import Conic
from certsoc.model.quadratic import NotConvex
from certsoc.numerics.arithmetic.integers import entry_sizes, log2_sizes
from certsoc.results.answer import Answer
from certsoc.results.finding import Finding
from certsoc.results.findings.nearby import IllPosed, NearbySearch
from certsoc.results.findings.search import Remark, cause_of
from certsoc.search.ipm.path import Stalled
from certsoc.search.ipm.precision import PrecisionRanOut
from certsoc.search.transforms.data import Shifted
from certsoc.search.transforms.stack import Stack
from certsoc.stages.options import Options
from certsoc.stages.regularised_path import regularised_points

_EFFORT = 5  # times the work of the first answer, for each further solve
_FINE_DISTANCE, _FINE_GAP = Fraction(1, 10**12), Fraction(1, 10**10)  # below which float64 may not do
_NOISE = 46  # bits below the largest entry of its row, from which an entry may be a rounded zero
_SHARES = (0.9, 0.1, 0.01, 0.001)  # of the perturbation budget
_FELT = mpq(1, 10**4)  # of the value: a smaller sensitivity or jump is not looked into
_UNEXPLAINED = 10  # times the first-order effect of the budget, from which a change of the value is a jump


@dataclass(frozen=True)
class Question:
    base: Stack  # holds the distance that is allowed, and any part of the shift that is already chosen
    gap: Fraction
    options: Options
    solve_exactly: Callable[[], Answer]

    @property
    def within(self) -> Fraction:
        return self.base[Shifted].within

    def on_path(self, conic: Conic, *, more_precision: bool) -> Answer | None:
        """From the regularised path of `conic`, which is about the program of `base`."""
        m = len(conic.b)
        for found in regularised_points(self.base, conic, self.gap, self.options.numerics, more_precision):
            assert found.point is not None and found.multipliers is not None
            if answer := shifted_to(self.base, found.point, found.multipliers[:m], found.multipliers[m:], self.gap):
                return None if is_due_to_shift(answer) else answer
        return None

    def elastic(self, share: float, at: Answer | None) -> Answer | None:
        budget = share * perturbation_budget(self.base.problem, self.within, at)
        answer = elastic_answer(self.base, budget, self.gap, self.options)
        return None if answer is None or is_due_to_shift(answer) else answer


def _regularised(question: Question, _: Answer | None, *, more_precision: bool = False) -> Iterator[Answer]:
    """Regularisation keeps an iterate from the huge multipliers or variables by which rounding errors would act."""
    conic, is_fine = question.base.conic, question.within < _FINE_DISTANCE or question.gap < _FINE_GAP
    answer = question.on_path(conic, more_precision=more_precision or is_fine)
    # An entry such as cos(pi/2) = 6e-17 can pass for one in other units, and then acts as a constraint after all.
    is_noise = entry_sizes(conic.a) < log2_sizes(conic.a.largest_by_row())[conic.a.row] - _NOISE
    if answer is None and is_noise.any():
        answer = question.on_path(replace(conic, a=conic.a.keep(~is_noise)), more_precision=False)
    if answer:
        yield answer


def _exact(question: Question, near: Answer | None) -> Iterator[Answer]:
    """The exact answer is preferred, unless rounding decides it."""
    problem, exact = question.base.problem, question.solve_exactly()
    if near is None or has_robust_ray(problem, exact, question.within) or not differs(problem, exact, near):
        yield exact


def _regularised_precisely(question: Question, answer: Answer | None) -> Iterator[Answer]:
    if answer is None:
        yield from _regularised(question, None, more_precision=True)


def _least_shift(question: Question, answer: Answer | None) -> Iterator[Answer]:
    """For data that are further from having an optimum than regularisation passes over."""
    if answer is None or answer.certificate.claim not in ("infeasible", "unbounded"):
        return
    if has_robust_ray(question.base.problem, answer, question.within):
        return
    if shifted := least_shifted(question.base, question.options):
        yield answer.noting(IllPosed.NO_OPTIMUM_FOUND())
        yield from _regularised(replace(question, base=shifted), None, more_precision=True)


def _least_budget(question: Question, answer: Answer | None) -> Iterator[Answer]:
    """Where the least shift leaves no interior to follow a path in.

    The whole budget only shows where the answer lies. It could hide a plain ray, so relative errors there must do too.
    """
    if answer is None or not any(finding.kind is IllPosed.NO_OPTIMUM_FOUND for finding in answer.findings):
        return
    for share in reversed(_SHARES):
        if (rough := question.elastic(share, None)) and (found := question.elastic(share, rough)):
            yield found
            return


def _past_jump(question: Question, answer: Answer | None) -> Iterator[Answer]:
    """For errors that are too coarse for regularisation: the least budget that makes the value jump.

    A redundant row that is rounded to six digits is a clear constraint in float64, whose multiplier is about the
    inverse of the error. Once the row may be missed by more than the error, that multiplier collapses, and the value
    moves by far more than the remaining ones explain. The same holds for columns and their variables.
    """
    if answer is None or (value := answer.certificate.upper) is None:
        return
    felt, has_jumped = _FELT * value_scale(answer.problem, value), False
    budget = perturbation_budget(answer.problem, question.within, answer)
    for share in _SHARES:
        if not felt < share * effect(budget, answer) < math.inf or (found := question.elastic(share, answer)) is None:
            return
        if (jump := abs(rational(found.certificate.upper) - rational(value))) < felt:
            return
        if jump > _UNEXPLAINED * share * effect(budget, found):
            has_jumped = True
            yield found
        elif has_jumped:
            return


def _past_float64_jump(question: Question, answer: Answer | None) -> Iterator[Answer]:
    """Regularisation already absorbs float64's rounding. If it failed, do not relax the constraints.

    Nor is that worth a solve unless the answer still depends on errors of a size that such rounding explains.
    """
    if answer and answer.certificate.within and (value := answer.certificate.upper) is not None:
        errors = perturbation_budget(answer.problem, FLOAT64.unit / EXPLAINED, answer)
        if effect(errors, answer) > _FELT * value_scale(answer.problem, value):
            yield from _past_jump(question, answer)


Strategy = tuple[Callable[[Question, Answer | None], Iterator[Answer]], int]  # with the solves that it is allowed

_ELASTIC = (_least_shift, 4), (_least_budget, 4), (_past_jump, 4)
# The regularised answer comes first, since it is quick where the exact one is slow.
WITHIN = (_regularised, 1), (_exact, 1), (_regularised_precisely, 1), *_ELASTIC
FLOAT32_TEST = (_regularised, 1), *_ELASTIC
FLOAT64_TEST = (_regularised, 1), (_past_float64_jump, 4)


def best_answer(
    strategies: Sequence[Strategy], question: Question, answer: Answer | None = None
) -> tuple[Answer, list[Finding]]:
    """And a finding for each defect that was met on the way."""
    budget, failures = math.inf, list[Exception]()
    with counting() as work:
        for strategy, solves in strategies:
            try:
                with at_most(solves * budget):
                    for better in strategy(question, answer):
                        answer = better
            except OutOfWork:  # of a caller's budget
                raise
            except Exception as failure:
                if answer is None and not isinstance(failure, PrecisionRanOut | Stalled | NotConvex):
                    raise
                failures.append(failure)
            if answer is not None:
                budget = min(budget, work.budget(_EFFORT))
    if answer is None:
        raise GaveUp(NearbySearch.NEITHER(cause=cause_of(failures[0])))
    defects = [cause_of(failure) for failure in failures if not isinstance(failure, GaveUp | InputError)]
    return answer, [Remark.LAPSE(task=NearbySearch.TASK(), cause=defect) for defect in defects]
