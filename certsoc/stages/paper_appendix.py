"""Optimisation by the two phases of the paper's appendix.

Phase I finds a point strictly inside the program and one inside its dual, each on its face if it has no interior:
that is the facial reduction of flow.py.
Phase II finds a pair strictly inside both whose objectives differ by less than the gap.
"""

from fractions import Fraction

from certsoc.exact import Rational
from certsoc.exact.numerals import rational, rounded
from certsoc.model.cones import PLUS
from certsoc.model.conic import Conic
from certsoc.paper.section5_main_algorithm import Rescaling
from certsoc.results.answer import Answer
from certsoc.search.algebra.program import DUAL, PRIMAL, Program, homogenised
from certsoc.search.transforms.builder import Builder
from certsoc.stages.bounds import Bounds
from certsoc.stages.options import Options
from certsoc.stages.pair import Pair

_STAGE = Fraction(1, 1000)  # the appendix's 2t


def second_phase(pair: Pair, bounds: Bounds, options: Options) -> Answer | None:
    """In stages, since the gap is relative to a value that is not yet known. Each starts from the cuts before it."""
    conic, normals = pair.relaxed.conic, None
    m, n = conic.a.shape
    while (answer := bounds.optimal()) is None:
        width, size = _proved(bounds)
        if width is None:
            return None
        allowance = rounded(rational(max(bounds.gap * size, width * _STAGE)) * 15 / 16, 2, up=False)
        rescaling = Rescaling(Program(homogenised(within_gap(conic, allowance))), options.method, options.numerics)
        rescaling.normals = normals or rescaling.identity  # at first, F of the equilibrated program
        for side, point, _ in rescaling.candidates():
            if side == PRIMAL:
                x, y = (part * (1 / point.at(-1)) for part in (point[:n], point[n : n + m]))
                pair.round(bounds, pair.relaxed, PRIMAL, x, bounds.allowance(conic.c.dot(x)))
                pair.round(bounds, pair.relaxed, DUAL, y, bounds.allowance(-conic.b.dot(y)))
                if (narrower := _proved(bounds)[0]) is not None and narrower < width:
                    break
        normals = rescaling.normals
    return answer


def _proved(bounds: Bounds) -> tuple[Fraction | None, Fraction]:
    """The distance between the bounds, and the least that max(1, |optimal value|) can be."""
    answer = bounds.partial()
    lower, upper = (answer.certificate.lower, answer.certificate.upper) if answer else (None, None)
    if lower is None or upper is None:
        return None, Fraction(1)
    return upper - lower, max(Fraction(1), lower, -upper)


def within_gap(conic: Conic, allowance: Rational) -> Conic:
    """The appendix's PD(t): the (x, y) that are feasible for the program and its dual, with c'x + b'y <= allowance.

    It leaves out c'x + b'y >= 0, which weak duality implies.
    """
    builder, dual = Builder(conic.without_objective), conic.dual
    y = builder.variables(dual.variables)
    builder.constrain(y.mapped(dual.a) + dual.b, dual.rows)
    builder.constrain(-builder.x.dot(conic.c) - y.dot(dual.c) + allowance, PLUS)
    return builder.built().conic
