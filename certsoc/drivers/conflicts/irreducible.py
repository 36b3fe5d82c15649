"""Shrinks a conflict until each member is shown to be needed."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import compress, islice, product

import numpy as np

from certsoc import deadline
from certsoc.drivers.conflicts.members import Conflict, conflict_of, member_names, sign_bounds
from certsoc.drivers.conflicts.subsystem import for_whole, mirrored, only
from certsoc.drivers.running import result_of
from certsoc.errors import InputError
from certsoc.exact import Array, Vector, fraction
from certsoc.exact.numerals import exact_text, rounded
from certsoc.model.problem import Problem, conic_of
from certsoc.results.finding import Quoted
from certsoc.results.result import Result
from certsoc.results.statistics import Statistics, progress, recording
from certsoc.search.candidate import Candidate
from certsoc.search.simplex.circuit import is_circuit, sparse_farkas
from certsoc.search.transforms.quadratics import stack_for
from certsoc.search.transforms.stack import Stack
from certsoc.stages.checked import accepted
from certsoc.stages.flow import is_linear

_LISTED = 20  # members that get a line, unless the conflict was asked for
_FEW = 3  # members, up to which no smaller conflict is looked for
_PATIENCE = 5  # seconds for that, on top of twice the time of the first
_MOST_CHOICES = 64  # of cones or their mirror images, that are solved for one bound
_SHARE = 0.9  # of the time that is left, so that the smallest conflict is still reported within the limit


def with_conflict(problem: Problem, result: Result, solve: Callable[[Problem], Result] | None = None) -> Result:
    """Names the conflict behind a proof of infeasibility. `solve` decides parts of it, to make it irreducible."""
    if result._answer is None or result._answer.certificate.claim != "infeasible":
        return result
    start = time.perf_counter()
    search = _Shrinking(problem, result, conflict_of(problem, result._answer))
    doubt = search.run(solve) if solve else None
    names, shortfall = member_names(problem, search.conflict.members), search.conflict.shortfall
    amount = f"short by at least {exact_text(rounded(shortfall, 6, up=False))} in total"
    quality = "" if solve is None else "the smallest found, " if doubt else "irreducible, "
    heading = f"conflict of {len(names)} ({quality}{amount if shortfall else 'by a margin that is not proved'}):"
    listed = names if solve else names[:_LISTED]
    lines = [heading, *(f"  {name}" for name in listed)]
    lines += [f"  and {len(names) - len(listed)} more; --conflict finds an irreducible one"] * (
        len(listed) < len(names)
    )
    # The checker says as much of one proof of infeasibility as of another, and what follows is about the problem.
    remarks = result.findings[len(search.best.findings) :]
    return replace(
        search.best,
        status=result.status,
        cause=Quoted.TEXT(text="; ".join(map(str, filter(None, [result.cause, doubt])))) if doubt else result.cause,
        findings=(*search.best.findings, *remarks, *(Quoted.TEXT(text=line) for line in lines)),
        fragile=result.fragile,
        seconds=result.seconds + time.perf_counter() - start,
        statistics=result.statistics,
        conflict=names,
        shortfall=fraction(shortfall),
    )


@dataclass
class _Shrinking:
    problem: Problem
    best: Result  # about the whole problem, with the certificate of the smallest conflict that gave one
    conflict: Conflict

    def run(self, solve: Callable[[Problem], Result]) -> str | None:
        """Says why the conflict is not shown to be irreducible, if it is not."""
        start = time.perf_counter()
        try:
            with deadline.time_limit(_SHARE * deadline.remaining()), recording(Statistics()), np.errstate(all="ignore"):
                self._shrink(solve)
                self._drop_sign_bounds(solve)
                self._look_elsewhere(time.perf_counter() - start)
        except (deadline.GaveUp, InputError) as failure:
            return f"the conflict is not shown to be irreducible: {failure}"
        return None

    def _shrink(self, solve: Callable[[Problem], Result]) -> None:
        """Tries to do without a group of members. The group doubles after a success, and is halved after a failure."""
        needed, open_questions = np.zeros((2, len(self.conflict.members)), dtype=bool)
        size, doubt, has_shrunk = len(needed), None, True
        while True:
            if has_shrunk and self._settled_as_linear():
                return
            members = self.conflict.members
            progress(f"conflict of {members.sum()}, of which {needed.sum()} are needed")
            candidates = members & ~needed & ~open_questions
            for bounds in sign_bounds(self.problem, members).values():
                candidates[bounds] = False  # the rest would be another problem without them
            if not len(untried := self._lightest_first(candidates)):
                break
            group = untried[: max(1, min(size, len(untried) // 2))]
            rest = members.copy()
            rest[group] = False
            result = solve(only(self.problem, rest))
            if has_shrunk := result.status == "infeasible":
                self._keep(result)
            elif len(group) == 1 and result.status == "feasible":
                needed[group] = True
            elif len(group) == 1:
                open_questions[group], doubt = True, str(result.cause)
            size = 2 * len(group) if has_shrunk else len(group) // 2
        if (unsettled := self.conflict.members & open_questions).any():
            raise deadline.GaveUp(f"without {member_names(self.problem, unsettled)[0]}, {doubt}")

    def _drop_sign_bounds(self, solve: Callable[[Problem], Result]) -> None:
        """Without such a bound, a row may hold on its cone or on the mirror image, so each choice is solved."""
        cones, bounds_of = conic_of(self.problem).cones, sign_bounds(self.problem, self.conflict.members)
        for bound in sorted(set().union(*bounds_of.values())):
            rest = self.conflict.members.copy()
            rest[bound] = False
            double = [block for block, bounds in bounds_of.items() if not rest[bounds].all()]
            results = []
            for choice in islice(product((True, False), repeat=len(double)), _MOST_CHOICES):
                forms = np.isin(cones.block, list(compress(double, choice)))
                results.append(solve(only(mirrored(self.problem, forms), rest)))
                if results[-1].status == "feasible":
                    break
            else:
                if [result.status for result in results] != ["infeasible"] * 2 ** len(double):
                    name = member_names(self.problem, self.conflict.members & ~rest)[0]
                    raise deadline.GaveUp(f"without {name}, the rest is not convex, and was not decided")
                self._keep(results[-1])  # in which no cone is mirrored
                self.conflict = replace(self.conflict, members=rest)

    def _lightest_first(self, candidates: Array) -> Array:
        """Those on which the proof leans least are the likeliest to be needless."""
        conic, blocks = conic_of(self.problem), np.flatnonzero(candidates)
        weights = np.zeros(len(candidates))
        if self.best._answer and (y := self.best._answer.multipliers[0]) is not None:
            weights = conic.cones.sums(abs(conic.multipliers(y).floats()))
        return blocks[np.argsort(weights[blocks], kind="stable")]

    def _settled_as_linear(self) -> bool:
        part = only(self.problem, self.conflict.members)
        if found := is_linear(conic_of(part)) and self._at_vertex(part):
            self._keep(found)
        return bool(found)

    def _look_elsewhere(self, spent: float) -> None:
        """A problem may have many irreducible conflicts, and the first proof need not hold a small one."""
        if self.conflict.members.sum() <= _FEW:
            return
        conic = conic_of(self.problem)
        is_straight = ~conic.cones.curved
        is_straight[[len(conic.c) + row for row, _ in conic.quadratic_rows]] = False
        part = only(self.problem, conic.cones.any(is_straight))
        with suppress(deadline.GaveUp, InputError), deadline.time_limit(_PATIENCE + 2 * spent):
            found = self._at_vertex(part)
            if found and found._answer and conflict_of(part, found._answer).members.sum() < self.conflict.members.sum():
                self._keep(found)

    def _at_vertex(self, part: Problem) -> Result | None:
        """A vertex among the proofs for a linear part has an irreducible conflict, as an exact rank then shows."""
        y = sparse_farkas(conic_of(part))
        if y is None or (answer := accepted(stack_for(part), Candidate("infeasible", y=y))) is None:
            return None
        members = conic_of(part).cones.any(conic_of(part).multipliers(y).nonzero())
        return result_of(answer) if is_circuit(conic_of(only(part, members))) else None

    def _keep(self, result: Result) -> None:
        """A proof about a part is one about the whole, as a block that is free has no multiplier."""
        assert result._answer is not None and self.best.certificate is not None
        self.conflict, certificate = conflict_of(self.problem, result._answer), result._answer.certificate
        if not isinstance(certificate.y, Vector):
            return
        certificate = for_whole(self.problem, certificate, self.best.certificate)
        if answer := accepted(Stack(self.problem), Candidate(**vars(certificate))):
            self.best = result_of(answer)
