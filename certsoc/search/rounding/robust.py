"""Enclosures that hold for all data within a relative distance, as checker/enclosure.py verifies them."""

import math
from dataclasses import replace

import numpy as np
from gmpy2 import mpq

from certsoc.checker.claims import require_feasible
from certsoc.checker.enclosure import RANGE, norm_bound, unmoved
from certsoc.checker.rejection import Rejected
from certsoc.exact import Rational, Vector
from certsoc.model.certificate import Enclosure
from certsoc.model.cones import FREE, ZERO
from certsoc.model.conic import Conic
from certsoc.numerics.arithmetic.integers import log2_of, log2_sizes
from certsoc.numerics.linalg.equilibrate import balance
from certsoc.search.rounding.equations import Factored, with_singletons_fixed
from certsoc.search.rounding.rounder import enclose, equations_of, inscribed_box

# A variable's unit is its half-width in the inscribed box, so that thin ones barely move. But the equations must stay
# well conditioned, so units may fall only so many bits below the balanced ones.
_SPREADS = (16, 10, 5, 0)
_STILL = 30  # bits narrower than the others, from which a variable may rather not move at all


def robust_enclosure(conic: Conic, point: Vector, robust: Rational) -> Enclosure | None:
    """Of a point that is strictly inside its cones and nearly meets its equations. None if its margin is too small."""
    point = Vector(np.where(conic.variables.kind == ZERO, 0, point.num), point.den)
    matrix, (m, n) = equations_of(conic), conic.a.shape
    if not len(matrix.row):
        return _if_inside(conic, unmoved(point), robust)
    if (box := inscribed_box(conic, point)) is None:
        return None
    equations = with_singletons_fixed(matrix, conic.b, sweeps=0)  # an uncertain equation fixes no value
    rows, moving = equations.rows, np.unique(matrix.col)
    balanced = balance(m + n, matrix.row + n, matrix.col, log2_sizes(matrix.entries))[moving]
    excess = box[moving] - balanced
    # The widest variables, half as many as there are equations, keep their whole unit.
    excess = np.minimum(excess - np.sort(excess)[-min(len(rows), len(moving)) // 2], 0)
    finest = math.floor(log2_of((point.largest() or 1) * robust))  # the centre is refined to the uncertainty itself
    choices = [(np.ones(len(moving), dtype=bool), spread) for spread in _SPREADS]
    is_wide = excess > -_STILL
    if not is_wide.all() and np.isin(rows, matrix.row[np.isin(matrix.col, moving[is_wide])]).all():
        choices.append((is_wide, _SPREADS[1]))
    for moves, spread in choices:
        scales = np.clip(balanced + np.maximum(excess, -spread), -RANGE, RANGE)
        factored = Factored(equations, moving[moves], scales[moves])
        if not np.isfinite(factored.matrix.data).all():  # an entry is past the range of float64
            continue
        try:
            centred = None if factored.log2_sigma is None else enclose(factored, point, np.minimum(box - 20, finest))
        except (np.linalg.LinAlgError, ZeroDivisionError):
            continue
        widened = centred and _widened(conic, factored, centred, robust)
        if widened and (found := _if_inside(conic, widened, robust)):
            return found
    return None


def _widened(conic: Conic, factored: Factored, enclosure: Enclosure, robust: Rational) -> Enclosure | None:
    """The uncertainty of the data adds to the residual, and comes off the singular value."""
    sigma = mpq(math.sqrt(factored.gram.smallest_eigenvalue() / 4)) - robust * mpq(norm_bound(factored.matrix))
    if sigma <= 0:
        return None
    doubt = (abs(conic.a) @ abs(enclosure.centre) + abs(conic.b))[enclosure.equations] * robust
    length = np.logaddexp2.reduce(2 * (log2_sizes(doubt) + factored.row_exponents)) / 2
    added = mpq(2 ** (length % 1) * 1.001) * mpq(2) ** math.floor(length) if np.isfinite(length) else 0
    return replace(enclosure, sigma=sigma, radius=(enclosure.radius * enclosure.sigma + added) / sigma)


def _if_inside(conic: Conic, enclosure: Enclosure, robust: Rational) -> Enclosure | None:
    """By the checker's test of the cones. Its proof of the singular value is costly, and is left to the final check."""
    kinds = conic.rows.kind.copy()
    kinds[enclosure.equations] = FREE
    unsolved = replace(conic, rows=replace(conic.rows, kind=kinds))
    try:
        require_feasible(unsolved, replace(enclosure, equations=enclosure.equations[:0]), robust=robust)
    except Rejected:
        return None
    return enclosure
