"""Answers that hold for all data within a relative distance of the user's.

A point must lie far enough inside its cones to take up the uncertainty. So an optimal point is moved toward more
central ones, no further than it has to.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np

from certsoc.deadline import GaveUp, OutOfTime, OutOfWork
from certsoc.exact import Array, Rational, Vector, power_of_two
from certsoc.model.certificate import Certificate, Witness
from certsoc.model.cones import PLUS, ZERO, Cones
from certsoc.model.conic import Conic
from certsoc.results.answer import Answer
from certsoc.results.findings.nearby import Robust
from certsoc.results.statistics import phase, progress
from certsoc.search.algebra.program import DUAL, PRIMAL
from certsoc.search.candidate import Candidate, centre_of
from certsoc.search.rounding.robust import robust_enclosure
from certsoc.search.rounding.rounder import equations_of
from certsoc.search.transforms.builder import Builder
from certsoc.search.transforms.face import DualReduction, Reduction
from certsoc.search.transforms.quadratics import Quadratics
from certsoc.search.transforms.stack import Stack
from certsoc.stages.bounds import Bounds
from certsoc.stages.checked import accepted
from certsoc.stages.facial_reduction import reduced_once
from certsoc.stages.flow import decide
from certsoc.stages.options import Options

_CENTRAL_GAPS = Fraction(1, 10**4), Fraction(1, 10)  # at which the central path is stopped, for points to move toward
_SHORTEST_MOVE = 40  # bits below the whole way


def decide_robustly(bounds: Bounds, options: Options) -> Answer:
    """`bounds` keeps whatever was proved, should this raise `GaveUp`."""
    stack, robust = bounds.stack, bounds.stack[Quadratics].robust
    by_path = replace(options, method="newton" if options.method == "auto" else options.method)
    plain = Bounds(Stack(stack.problem, (replace(stack[Quadratics], robust=0),)), bounds.gap / 8)
    if (exact := decide(plain, by_path).certificate).claim != "optimal":
        return robust_answer(stack, exact, by_path)
    if answer := _bounded(plain, bounds, robust, by_path):
        return answer
    if bounds.has(PRIMAL) and bounds.has(DUAL):
        raise GaveUp(Robust.APART(robust=robust))
    lacking = Robust.POINT if bounds.has(DUAL) else Robust.BOUND if bounds.has(PRIMAL) else Robust.EITHER
    raise GaveUp(Robust.NO_MARGIN(not_proved=Robust.NOT_PROVED(claim=exact.claim, robust=robust), lacking=lacking()))


def robust_answer(stack: Stack, exact: Certificate, options: Options) -> Answer:
    """For the uncertain data of `stack`, a claim without bounds that is proved for the exact data."""
    conic, claim, robust, found = stack.conic, exact.claim, stack[Quadratics].robust, None
    if claim in ("infeasible", "no-interior"):
        if (y := robust_point(conic.alternative(), robust, options, like=exact.y)) is not None:
            found = Candidate(claim, y=y, near_y=centre_of(y))
    elif (x := robust_point(conic, robust, options, strictly=claim == "interior")) is not None:
        found = Candidate(claim, x=x, near_x=centre_of(x))
    if found and claim == "unbounded":
        directions = Builder(conic.homogeneous())
        directions.constrain(-directions.x.dot(conic.c), PLUS)
        ray = robust_point(directions.built().conic, robust, options, like=exact.ray)
        found = None if ray is None else replace(found, ray=ray)
    if found is None or (answer := accepted(stack, found)) is None:
        raise GaveUp(Robust.NOT_PROVED(claim=claim, robust=robust))
    return answer


def robust_point(
    conic: Conic, robust: Rational, options: Options, *, strictly: bool = False, like: Witness | None = None
) -> Witness | None:
    """A feasible point for all such data. Its objective is ignored.

    `like` is one for the exact data. Its zeros may leave out a part of the problem that has no robust point.
    """
    reduction = Reduction.of(conic) if strictly else _on_zeros(conic)
    centre = _centre(reduction, options)
    if centre is not None and (found := robust_enclosure(reduction.conic, centre, robust)):
        return reduction.undo(Candidate(x=found)).x
    if like is None or strictly:
        return None
    idle = ~conic.variables.any(centre_of(like)[: len(conic.c)].nonzero())
    return robust_point(_held_at_zero(conic, conic.variables.spread(idle)), robust, options) if idle.any() else None


def _on_zeros(conic: Conic) -> Reduction:
    """Presolved, if that only sets forms to zero. A face that rests on the signs of the data alone is robust.

    So is the zero that an equation with one term and no constant gives its variable.
    """
    while True:
        reduction = Reduction.of(conic).presolved()
        if reduction.farkas is not None or reduction.faces[-1].ray.any():
            reduction = Reduction.of(conic)
        left = reduction.conic
        equations = equations_of(left)
        is_lone = (np.diff(equations.pointers) == 1) & ~left.b.nonzero()
        pinned = np.isin(np.arange(len(left.c)), equations.col[is_lone[equations.row]]) & ~conic.variables.curved
        if not pinned.any():
            return reduction
        conic = _held_at_zero(conic, pinned)


def _held_at_zero(conic: Conic, whole_blocks: Array) -> Conic:
    """Zero is in every cone, so a point of this program is one of the given."""
    cones = conic.variables
    held = Cones(np.where(whole_blocks, ZERO, cones.kind).astype(np.int8), cones.first | whole_blocks)
    return replace(conic, variables=held)


def _centre(reduction: Reduction, options: Options) -> Vector | None:
    try:
        inside = reduced_once(reduction, replace(options, exact=False))[1]
    except (OutOfTime, OutOfWork):
        raise
    except GaveUp:
        return None
    return None if inside is None else inside.point


def _bounded(plain: Bounds, bounds: Bounds, robust: Rational, options: Options) -> Answer | None:
    sides = _on_zeros(bounds.conic), _on_zeros(bounds.conic.dual)
    settled: set[int] = set()
    for anchors in _anchors(plain, sides, options):
        for side in {PRIMAL, DUAL} - settled:
            best, anchor = plain.near(side), anchors[side]
            if best is None or anchor is None:
                continue
            with phase("rounding"):
                progress("seeking a margin for the uncertainty")
                found = _nearest_robust(sides[side].conic, best, anchor, robust)
            if found is None:
                continue
            if side == PRIMAL:
                bounds.add(found, on=bounds.stack.then(sides[side]))
            else:
                bounds.add(y=found, on=bounds.stack.then(DualReduction(bounds.conic, sides[side])))
            if anchor is best:
                settled.add(side)
        if answer := bounds.optimal():
            return answer
    return None


def _anchors(plain: Bounds, sides: tuple[Reduction, Reduction], options: Options) -> Iterator[list[Vector | None]]:
    """For both sides: the optimal points themselves, and then ever more central ones."""
    yield [plain.near(PRIMAL), plain.near(DUAL)]
    for gap in _CENTRAL_GAPS:
        if gap > plain.gap:
            loose = Bounds(plain.stack, gap)
            with suppress(GaveUp):
                decide(loose, options)
            yield [loose.near(PRIMAL), loose.near(DUAL)]
    yield [_centre(side, options) for side in sides]


def _nearest_robust(conic: Conic, best: Vector, anchor: Vector, robust: Rational) -> Witness | None:
    """On the way from the best point to the anchor, by bisection on the logarithm of the share."""
    found, works, fails = robust_enclosure(conic, anchor, robust), 0, _SHORTEST_MOVE
    while found is not None and anchor is not best and fails - works > 1:
        bits = (works + fails) // 2
        nearer = robust_enclosure(conic, best + (anchor - best) * power_of_two(-bits), robust)
        found, works, fails = (nearer, bits, fails) if nearer else (found, works, bits)
    return found
