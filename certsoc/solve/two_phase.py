"""Optimisation by the two phases of the paper's appendix.

Phase I finds a point strictly inside the program and one inside its dual, each on its face if it has no interior:
that is the facial reduction of outcome.py.
Phase II finds a pair strictly inside both whose objectives differ by less than the gap.
"""

from __future__ import annotations

import numpy as np

from certsoc.cones import PLUS, Cones
from certsoc.conic import Conic
from certsoc.core.newton import DUAL, PRIMAL
from certsoc.core.program import Program, homogenised
from certsoc.exact import Matrix, Rational, Vector
from certsoc.numerals import rational, rounded
from certsoc.solve.answer import Answer
from certsoc.solve.bounds import Bounds
from certsoc.solve.optimum import Pair
from certsoc.solve.options import Options
from certsoc.solve.published import Rescaling


def second_phase(pair: Pair, bounds: Bounds, options: Options) -> Answer | None:
    conic = pair.conic
    m, n = conic.a.shape
    proved = bounds.partial()
    lower, upper = (proved.certificate.lower, proved.certificate.upper) if proved else (None, None)
    least = max(lower or 0, -(upper or 0))  # the optimal value is at least this large in size
    allowance = rounded(rational(bounds.gap * max(1, least)) * 15 / 16, 2, up=False)
    program = Program(homogenised(within_gap(conic, allowance)))
    for candidate in Rescaling(program, options.method, options.numerics, None, balanced=True).candidates():
        if candidate.side == PRIMAL:
            point = candidate.point * (1 / candidate.point.at(-1))
            pair.add(bounds, PRIMAL, point[:n])
            pair.add(bounds, DUAL, point[n : n + m])
            if answer := bounds.optimal():
                return answer
    return None


def within_gap(conic: Conic, allowance: Rational) -> Conic:
    """The appendix's PD(t): the (x, y) that are feasible for the program and its dual, with c'x + b'y <= allowance.

    It leaves out c'x + b'y >= 0, which weak duality implies.
    """
    (m, n), dual = conic.a.shape, conic.dual
    rows = [
        Matrix.beside([conic.a, Matrix.zeros(m, m)]),
        Matrix.beside([Matrix.zeros(n, n), dual.a]),
        Matrix.column(-Vector.join([conic.c, dual.c])).T,
    ]
    return Conic(
        Matrix.stack(rows),
        Vector.join([conic.b, dual.b, Vector.of([allowance])]),
        Vector.zeros(n + m),
        Cones.join([conic.variables, dual.variables]),
        Cones.join([conic.rows, dual.rows, Cones.linear(np.array([PLUS]))]),
    )
