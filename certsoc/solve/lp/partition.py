"""From an accurate primal and dual point to an exact optimum, with no outside solver.

Near the end of the central path each variable has either its distance to a bound or its reduced cost near 0. That
tells the optimal faces, and a small exact correction puts each point on its face (Mehrotra and Ye, Mathematical
Programming 62, 1993). Degeneracy does no harm, because neither point has to be a vertex.
"""

import numpy as np

from certsoc.exact import Array, Vector
from certsoc.solve.linear import solve_any
from certsoc.solve.linear.basis import weighted_basis
from certsoc.solve.linear.integers import exponents
from certsoc.solve.lp.program import LinearAnswer, Program, masked, signs
from certsoc.solve.lp.simplex import Basis


class Partition:
    def __init__(self, program: Program, x: Vector, y: Vector) -> None:
        self.program, self.z, self.y = program, program.with_slacks(x), y
        self.reduced = program.reduced(program.cost, y)
        # Sizes as exponents of two: minus infinity on or outside a bound, and infinity where there is no bound.
        below, above = (
            np.where(bound.finite, exponents(masked(gap, signs(gap) > 0)), np.inf)
            for bound, gap in (
                (program.lower, self.z - program.lower.value),
                (program.upper, program.upper.value - self.z),
            )
        )
        self.at_upper = above < below
        self.room = np.minimum(below, above)
        presses = signs(self.reduced) == np.where(self.at_upper, -1, 1)
        self.pressure = np.where(program.fixed, np.inf, exponents(masked(self.reduced, presses)))
        self.inside = self.room > self.pressure

    def optimum(self) -> LinearAnswer | None:
        """None if the points were not accurate enough."""
        program, inside = self.program, np.flatnonzero(self.inside)
        m, n = program.a.shape
        bounds = masked(program.upper.value, self.at_upper) + masked(program.lower.value, ~self.at_upper)
        z = masked(self.z, self.inside) + masked(bounds, ~self.inside)
        columns = program.equations.select(np.arange(m), inside)
        if (step := solve_any(columns, -(program.equations @ z), _preference(self.room[inside]))) is None:
            return None
        z += step.scatter(inside, n + m)
        if min(side.min(initial=0) for side in program.sides(z)) < 0:
            return None
        if (step := solve_any(columns.T, self.reduced[inside], _preference(self.pressure[n:]))) is None:
            return None
        y = self.y + step
        return LinearAnswer("optimal", z[:n], y) if program.is_optimal(z, program.reduced(program.cost, y)) else None

    def basis(self) -> Basis:
        """The basis that the points suggest, for pivots to start from."""
        weights = _preference(self.room) - _preference(self.pressure)
        return Basis.completed(self.program, *weighted_basis(self.program.equations, weights), self.at_upper)


def _preference(sizes: Array) -> Array:
    """The sizes as integers, with the infinite ones just beyond the others."""
    finite = sizes[np.isfinite(sizes)]
    return np.clip(sizes, finite.min(initial=0) - 10, finite.max(initial=0) + 10).astype(np.int64)
