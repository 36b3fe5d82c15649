"""From the user's problem to the one that flow.py decides."""

from __future__ import annotations

from fractions import Fraction

from certsoc.errors import InputError
from certsoc.newton.start import NO_START, Start
from certsoc.paper.section5_main_algorithm import PROCEDURES
from certsoc.problem import Problem, conic_of
from certsoc.stages.bounds import Bounds
from certsoc.stages.checked import Answer
from certsoc.stages.flow import decide, has_rational_optimum
from certsoc.stages.options import Options
from certsoc.stages.posed import Posing, pose

_FINE_GAP = Fraction(1, 10**10)  # below which the slack of squares from a float factor would be felt


class Optimum:
    """One search for an optimal value."""

    def __init__(self, problem: Problem, gap: Fraction, options: Options, start: Start = NO_START) -> None:
        if not gap and not has_rational_optimum(conic_of(problem)):
            raise InputError("a gap of 0 needs a linear program or a QP with linear rows: others may be irrational")
        self.problem, self.gap, self.options, self.start = problem, gap, options, start
        self._bounds: Bounds | None = None

    def answer(self) -> Answer:
        options = self.options
        # Neither the paper's method nor the Schur complement of matrix blocks takes a quadratic objective as it is.
        in_cones = (options.method in PROCEDURES and bool(self.gap)) or conic_of(self.problem).cones.matrices.any()
        posing = pose(Posing(self.problem), exact=options.exact or self.gap < _FINE_GAP, objective_too=bool(in_cones))
        _ = posing.convexity  # a matrix that is not convex is refused before any search
        self._bounds = Bounds(posing.problem, self.gap, options.exact)
        x, y = posing.lift(*self.start)
        return decide(posing.problem, self._bounds, options, (x, y and y[: posing.problem.shape[0]]))

    def salvaged(self) -> Answer | None:
        """Whichever bounds were proved before the search gave up."""
        return None if self._bounds is None else self._bounds.salvaged()
