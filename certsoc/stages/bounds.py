"""The best bounds on the optimal value that have been found so far, and their certificate."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from typing import Any

from certsoc.checker.claims import relative_gap
from certsoc.checker.enclosure import objective_bound
from certsoc.deadline import remaining
from certsoc.exact import Rational, Vector, fraction
from certsoc.exact.numerals import rational, rounded
from certsoc.model.certificate import Witness
from certsoc.model.conic import Conic
from certsoc.model.problem import user_value
from certsoc.numerics.arithmetic.integers import log2_of, objective_of
from certsoc.results.answer import Answer
from certsoc.search.algebra.program import DUAL, PRIMAL
from certsoc.search.candidate import Candidate, centre_of
from certsoc.search.transforms.quadratics import Quadratics
from certsoc.search.transforms.stack import Stack
from certsoc.solutions.proofs import sides
from certsoc.solutions.violations import allowance
from certsoc.stages.checked import accepted, entries_to_check

_QUICK_CHECK = 100_000  # entries, which take about 0.2 s


class Bounds:
    def __init__(self, stack: Stack, gap: Fraction, exact: bool = False, *, wants_digits: bool = False) -> None:
        """`wants_digits` asks for bounds that are closer than the gap, as far as that is cheap."""
        self.stack, self.gap, self.exact, self.wants_digits = stack, gap, exact, wants_digits
        self.problem, self.conic = stack.problem, stack.conic
        # By side, with the objective of the program or of its dual, so that less is better on both.
        self._best: dict[int, tuple[Rational, Candidate]] = {}
        self._checked: Answer | None = None

    def add(self, x: Witness | None = None, y: Witness | None = None, *, on: Stack | None = None) -> None:
        """Feasible points of the program and of its dual, or of those at the top of a higher stack."""
        on = on or self.stack
        if x is not None:
            self._keep(PRIMAL, self._cost(on.conic, x), on.undo(Candidate(x=x, near_x=centre_of(x)), self.stack))
        if y is not None:
            found, cost = on.undo(Candidate(y=y, near_y=centre_of(y)), self.stack), self._cost(on.dual, y)
            if (slack := self.stack[Quadratics].slack) is not None and found.multipliers is not None:
                cost += slack.dot(found.multipliers[: len(slack)]) * (1 if isinstance(y, Vector) else 2)
            self._keep(DUAL, cost, found)

    def _keep(self, side: int, cost: Rational, candidate: Candidate) -> None:
        if side not in self._best or cost < self._best[side][0]:
            self._best[side] = cost, candidate

    def has(self, side: int) -> bool:
        return side in self._best

    def near(self, side: int) -> Vector | None:
        """The best point of one side, or a vector very near it."""
        if side not in self._best:
            return None
        best = self._best[side][1]
        return best.point if side == PRIMAL else best.multipliers

    @contextmanager
    def loosened(self, gap: Fraction) -> Iterator[None]:
        asked, self.gap = self.gap, gap
        try:
            yield
        finally:
            self.gap = asked

    def allowance(self, value: Rational) -> Rational:
        """How far apart the bounds may be, if c'x is about this at the optimum."""
        return allowance(user_value(self.problem, value), rational(self.gap))

    def optimal(self) -> Answer | None:
        """If the bounds meet the gap and the checker accepts them. Bounds that it rejects are forgotten."""
        best = self._joined(*self._best)
        if best.lower is None or best.upper is None or relative_gap(best.lower, best.upper) > self.gap:
            return None
        if (answer := accepted(self.stack, replace(best, claim="optimal", gap=self.gap))) is None:
            self.partial()
        return answer

    def partial(self) -> Answer | None:
        """Whichever bounds the checker accepts."""
        if self._best and (answer := accepted(self.stack, self._joined(*self._best))):
            self._checked = answer
            return answer
        answers = {side: accepted(self.stack, self._joined(side)) for side in self._best}
        self._best = {side: bound for side, bound in self._best.items() if answers[side]}
        return next(filter(None, answers.values()), None)

    def salvaged(self) -> Answer | None:
        """The same after the search has given up. Past the time limit, only a quick check can still be afforded."""
        is_quick = entries_to_check(self.conic) < _QUICK_CHECK
        return self.partial() if is_quick or remaining() > 0 else self._checked

    def _joined(self, *wanted: int) -> Candidate:
        """The best of these sides. Their bounds are decimals with a few digits to spare, unless asked for exactly."""
        fields: dict[str, Any] = {}
        for side in wanted:
            cost, best = self._best[side]
            name = sides(self.problem)[side]
            value = user_value(self.problem, cost if side == PRIMAL else -cost)
            if self.gap and not self.exact:
                value = rounded(value, max(17, 6 - round(log2_of(self.gap) * math.log10(2))), up=name == "upper")
            fields[name] = fraction(value)
            if side == PRIMAL:
                fields |= {"x": best.x, "near_x": best.near_x}
            else:
                fields |= {"y": best.y, "near_y": best.near_y, "faces": best.faces}
        return Candidate(**fields)

    def _cost(self, conic: Conic, witness: Witness) -> Rational:
        """At least the objective of the point that a witness stands for."""
        if isinstance(witness, Vector):
            return objective_of(conic, witness)
        robust = self.stack[Quadratics].robust
        # With twice the radius, so that the checker of any release accepts it.
        bound = objective_bound(conic, replace(witness, radius=2 * witness.radius), robust)
        return bound + robust * abs(rational(self.problem.constant))
