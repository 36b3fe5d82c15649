"""The best bounds on the optimal value that have been found so far, and their certificate."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from certsoc.checker.claims import relative_gap
from certsoc.checker.witness import objective_bound
from certsoc.deadline import remaining
from certsoc.exact import Rational, Vector, fraction
from certsoc.exact.numerals import rational, rounded
from certsoc.model.certificate import Witness
from certsoc.model.conic import Conic
from certsoc.model.problem import Problem, conic_of, user_value
from certsoc.numerics.arithmetic.dyadic import log2_of
from certsoc.numerics.arithmetic.integers import objective_of
from certsoc.readers.squares import lifted
from certsoc.search.algebra.program import DUAL, PRIMAL
from certsoc.search.transforms.face import Reduction, centre_of
from certsoc.search.transforms.posed import posing_of
from certsoc.stages.checked import Answer, accepted

_QUICK_CHECK = 100_000  # entries, which take about 0.2 s


@dataclass(frozen=True, eq=False)
class _Bound:
    cost: Rational  # the objective of the program or of its dual, so that less is better on both sides
    witness: Witness
    near: Vector
    faces: tuple[Vector, ...] = ()


class Bounds:
    def __init__(self, problem: Problem, gap: Fraction, exact: bool, *, wants_digits: bool = False) -> None:
        """`wants_digits` asks for bounds that are closer than the gap, as far as that is cheap."""
        self.problem, self.gap, self.exact, self.wants_digits = problem, gap, exact, wants_digits
        self.conic = conic_of(problem)
        self._best: dict[int, _Bound] = {}
        self._checked: Answer | None = None

    def add_point(self, primal: Reduction, x: Witness) -> None:
        """A feasible point of `primal.conic`."""
        near = primal.x(centre_of(x))
        self._keep(PRIMAL, _Bound(self._cost(primal.conic, x), primal.point(x), near))

    def add_multiplier(self, primal: Reduction, dual: Reduction, y: Witness) -> None:
        """A feasible point of `dual.conic`, where `dual` starts from the dual of `primal.conic`."""
        near, is_plain = primal.lifted_dual(dual.x(centre_of(y)))
        cost = self._cost(dual.conic, y) + self._slack_cost(near, y)
        if isinstance(y, Vector):
            self._keep(DUAL, _Bound(cost, near, near, () if is_plain else primal.chain))
        else:
            self._keep(DUAL, _Bound(cost, dual.point(y), near, primal.chain))

    def _slack_cost(self, near: Vector, y: Witness) -> Rational:
        """The checker takes multipliers on the outer program, whose b is a little larger where squares have slack."""
        posing = posing_of(self.problem)
        if not any(part.slack for part in posing.squares):
            return 0
        excess = lifted(posing.unlifted, posing.squares).b - self.conic.b
        return excess.dot(near[: len(excess)]) * (1 if isinstance(y, Vector) else 2)

    def has(self, side: int) -> bool:
        return side in self._best

    def near(self, side: int) -> Vector | None:
        """The best point of one side, or the centre of its enclosure."""
        return self._best[side].near if side in self._best else None

    def _keep(self, side: int, bound: _Bound) -> None:
        if side not in self._best or bound.cost < self._best[side].cost:
            self._best[side] = bound

    @contextmanager
    def loosened(self, gap: Fraction) -> Iterator[None]:
        asked, self.gap = self.gap, gap
        try:
            yield
        finally:
            self.gap = asked

    def allowance(self, value: Rational) -> Rational:
        """How far apart the bounds may be, if c'x is about this at the optimum."""
        return rational(self.gap) * max(1, abs(user_value(self.problem, value)))

    def optimal(self) -> Answer | None:
        """If the bounds meet the gap and the checker accepts them. Bounds that it rejects are forgotten."""
        stated = self._stated()
        if len(stated) < 2 or relative_gap(stated["lower"], stated["upper"]) > self.gap:
            return None
        if (answer := self._accepted("optimal", self._best, gap=self.gap)) is None:
            self.partial()
        return answer

    def partial(self) -> Answer | None:
        """Whichever bounds the checker accepts."""
        if self._best and (answer := self._accepted("bounds", self._best)):
            self._checked = answer
            return answer
        answers = {side: self._accepted("bounds", {side: bound}) for side, bound in self._best.items()}
        self._best = {side: bound for side, bound in self._best.items() if answers[side]}
        return next(filter(None, answers.values()), None)

    def salvaged(self) -> Answer | None:
        """The same after the search has given up. Past the time limit, only a quick check can still be afforded."""
        is_quick = len(self.conic.a.row) + 4 * len(self.conic.cones) < _QUICK_CHECK
        return self.partial() if is_quick or remaining() > 0 else self._checked

    def _stated(self, best: dict[int, _Bound] | None = None) -> dict[str, Fraction]:
        """Bounds are decimals with a few digits to spare, unless they were asked for exactly."""
        stated = {}
        for side, bound in (self._best if best is None else best).items():
            name = "upper" if (side == PRIMAL) == (self.problem.sense == "min") else "lower"
            value = user_value(self.problem, bound.cost if side == PRIMAL else -bound.cost)
            if self.gap and not self.exact:
                value = rounded(value, max(17, 6 - round(log2_of(self.gap) * math.log10(2))), up=name == "upper")
            stated[name] = fraction(value)
        return stated

    def _accepted(self, claim: str, best: dict[int, _Bound], **fields: Any) -> Answer | None:
        if PRIMAL in best:
            fields["x"] = best[PRIMAL].witness
        if DUAL in best:
            fields |= {"y": best[DUAL].witness, "faces": best[DUAL].faces}
        x, y = (best[side].near if side in best else None for side in (PRIMAL, DUAL))
        return accepted(self.problem, claim, near=(x, y), **self._stated(best), **fields)

    def _cost(self, conic: Conic, witness: Witness) -> Rational:
        """At least the objective of the point that a witness stands for."""
        robust = rational(posing_of(self.problem).robust or 0)
        if isinstance(witness, Vector):
            return objective_of(conic, witness)
        # With twice the radius, so that the checker of any release accepts it.
        bound = objective_bound(conic, replace(witness, radius=2 * witness.radius), robust)
        return bound + robust * abs(rational(self.problem.constant))
