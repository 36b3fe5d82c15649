"""Shrinks a conflict until each member is shown to be needed."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import compress, islice, product

import numpy as np

from certsoc import deadline
from certsoc.drivers.conflicts.members import Support, conflict_of, member_findings, member_names, sign_bounds
from certsoc.drivers.running import result_of
from certsoc.errors import InputError
from certsoc.exact import Array, Vector, fraction
from certsoc.exact.numerals import rounded
from certsoc.model.problem import Problem, conic_of, restated
from certsoc.results.answer import Answer
from certsoc.results.finding import Finding
from certsoc.results.findings.conflict import Conflict
from certsoc.results.findings.search import cause_of
from certsoc.results.result import Result, noting
from certsoc.results.statistics import Statistics, progress, recording
from certsoc.search.candidate import Candidate
from certsoc.search.simplex.circuit import is_circuit, sparse_farkas
from certsoc.search.transforms.stack import Stack
from certsoc.search.transforms.subsystem import Subsystem
from certsoc.stages.checked import accepted
from certsoc.stages.flow import is_linear

_LISTED = 20  # members that get a line, unless the conflict was asked for
_FEW = 3  # members, up to which no smaller conflict is looked for
_EFFORT = 5  # for a smaller one, times the usual grace and the work that the first took
_MOST_CHOICES = 64  # of cones or their mirror images, that are solved for one bound
_SHARE = 0.9  # of the time that is left, so that the smallest conflict is still reported within the limit


def with_conflict(problem: Problem, result: Result, solve: Callable[[Problem], Result] | None = None) -> Result:
    """Names the conflict behind a proof of infeasibility. `solve` decides parts of it, to make it irreducible."""
    if (answer := result._answer) is None or answer.certificate.claim != "infeasible":
        return result
    support, quality = conflict_of(problem, answer), None
    if solve is not None:
        search = _Shrinking(problem, solve, answer, support)
        doubt = search.run()
        support, quality = search.support, Conflict.SMALLEST_FOUND() if doubt else Conflict.IRREDUCIBLE()
        if doubt:
            result = replace(result, cause=Conflict.IN_DOUBT(earlier=result.cause, cause=doubt))
        if search.best is not answer:
            # The checker says as much of one such proof as of another, and what follows is about the problem.
            best = result_of(search.best.noting(*result.findings[len(search.best.findings) :]))
            result = replace(
                best, status=result.status, cause=result.cause, fragile=result.fragile, statistics=result.statistics
            )
    result = noting(result, *_listing(problem, support, quality))
    return replace(result, conflict=member_names(problem, support.members), shortfall=fraction(support.shortfall))


def _listing(problem: Problem, support: Support, quality: Finding | None) -> Iterator[Finding]:
    members, shortfall = member_findings(problem, support.members), support.shortfall
    margin = Conflict.SHORTFALL(amount=rounded(shortfall, 6, up=False)) if shortfall else Conflict.NO_SHORTFALL()
    blocks = np.flatnonzero(support.members).tolist()
    yield Conflict.HEADING(count=len(members), quality=quality, margin=margin, members=blocks)
    listed = members if quality else members[:_LISTED]
    yield from (Conflict.LISTED(member=member) for member in listed)
    if len(listed) < len(members):
        yield Conflict.MORE(count=len(members) - len(listed))


@dataclass
class _Shrinking:
    problem: Problem
    solve: Callable[[Problem], Result]
    best: Answer  # about the whole problem, from the smallest conflict that gave one
    support: Support

    def run(self) -> Finding | None:
        """Says why the conflict is not shown to be irreducible, if it is not."""
        try:
            with deadline.time_limit(_SHARE * deadline.remaining()), recording(Statistics()), np.errstate(all="ignore"):
                with deadline.counting() as work:
                    self._shrink()
                    self._drop_sign_bounds()
                with suppress(deadline.GaveUp, InputError), deadline.counting(_EFFORT * work.budget(1)):
                    self._look_elsewhere()
        except (deadline.GaveUp, InputError) as failure:
            return cause_of(failure)
        return None

    def _shrink(self) -> None:
        """Tries to do without a group of members. The group doubles after a success, and is halved after a failure."""
        needed, open_questions = np.zeros((2, len(self.support.members)), dtype=bool)
        size, doubt, has_shrunk = len(needed), None, True
        while True:
            members = self.support.members
            if has_shrunk and self._kept_vertex(members):
                return
            progress(f"conflict of {members.sum()}, of which {needed.sum()} are needed")
            candidates = members & ~needed & ~open_questions
            for bounds in sign_bounds(self.problem, members).values():
                candidates[bounds] = False  # the rest would be another problem without them
            if not len(untried := self._lightest_first(candidates)):
                break
            group = untried[: max(1, min(size, len(untried) // 2))]
            rest = members.copy()
            rest[group] = False
            result = self._solved(rest)
            if has_shrunk := result.status == "infeasible":
                self._keep(rest, result)
            elif len(group) == 1 and result.status == "feasible":
                needed[group] = True
            elif len(group) == 1:
                open_questions[group], doubt = True, result.cause
            size = 2 * len(group) if has_shrunk else len(group) // 2
        if unsettled := member_findings(self.problem, self.support.members & open_questions):
            raise deadline.GaveUp(Conflict.UNDECIDED_WITHOUT(member=unsettled[0], cause=doubt))

    def _drop_sign_bounds(self) -> None:
        """Without such a bound, a row may hold on its cone or on the mirror image, so each choice is solved."""
        bounds_of = sign_bounds(self.problem, self.support.members)
        for bound in sorted(set().union(*bounds_of.values())):
            rest = self.support.members.copy()
            rest[bound] = False
            double = [block for block, bounds in bounds_of.items() if not rest[bounds].all()]
            results = []
            for choice in islice(product((True, False), repeat=len(double)), _MOST_CHOICES):
                results.append(self._solved(rest, tuple(compress(double, choice))))
                if results[-1].status == "feasible":
                    break
            else:
                if [result.status for result in results] != ["infeasible"] * 2 ** len(double):
                    member = member_findings(self.problem, self.support.members & ~rest)[0]
                    raise deadline.GaveUp(Conflict.NOT_CONVEX_WITHOUT(member=member))
                self._keep(rest, results[-1])  # in which no cone is mirrored
                self.support = replace(self.support, members=rest)

    def _lightest_first(self, candidates: Array) -> Array:
        """Those on which the proof leans least are the likeliest to be needless."""
        conic, blocks, y = conic_of(self.problem), np.flatnonzero(candidates), self.best.multipliers[0]
        assert y is not None
        weights = conic.cones.sums(abs(conic.multipliers(y).floats()))
        return blocks[np.argsort(weights[blocks], kind="stable")]

    def _look_elsewhere(self) -> None:
        """A problem may have many irreducible conflicts, and the first proof need not hold a small one."""
        if (size := self.support.members.sum()) > _FEW:
            conic = conic_of(self.problem)
            is_straight = ~conic.cones.curved
            is_straight[[len(conic.c) + row for row, _ in conic.quadratic_rows]] = False
            self._kept_vertex(conic.cones.any(is_straight), fewer_than=size)

    def _kept_vertex(self, members: Array, fewer_than: float = np.inf) -> bool:
        """A vertex among the proofs for a linear part has an irreducible conflict, as an exact rank then shows."""
        part = self._part(members)
        if not is_linear(part.conic) or (y := sparse_farkas(part.conic)) is None:
            return False
        if (answer := accepted(Stack(self.problem, (part,)), Candidate("infeasible", y=y))) is None:
            return False
        support = conflict_of(self.problem, answer)
        if support.members.sum() >= fewer_than or not is_circuit(self._part(support.members).conic):
            return False
        self.best, self.support = answer, support
        return True

    def _part(self, members: Array, mirrored: tuple[int, ...] = ()) -> Subsystem:
        return Subsystem(conic_of(self.problem), members, self.best.certificate.squares, mirrored)

    def _solved(self, members: Array, mirrored: tuple[int, ...] = ()) -> Result:
        return self.solve(restated(self.problem, self._part(members, mirrored).conic))

    def _keep(self, members: Array, result: Result) -> None:
        """`result` proves these members infeasible. An enclosure is in the part's coordinates, and has no way back."""
        proof = result._answer
        assert proof is not None
        self.support = conflict_of(self.problem, proof)
        if isinstance(proof.certificate.y, Vector):
            stack = Stack(self.problem, (self._part(members),))
            self.best = accepted(stack, Candidate(**vars(proof.certificate))) or self.best
