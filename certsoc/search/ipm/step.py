"""From a round to the next iterate: Mehrotra's predictor and corrector, and further correctors while they pay."""

from __future__ import annotations

import numpy as np

from certsoc.exact import Array
from certsoc.search.algebra.scaling import PrecisionLost
from certsoc.search.ipm.iteration import Direction, Iterate, Round, Steps, by_side
from certsoc.search.ipm.start import enlarged

_LEAST_SIGMA = 1e-3  # mu falls by no more than this in a round, so that the precision can keep up
_FAIR_STEP = 0.3  # a shorter predictor says that the iterate is off centre, and sigma is then chosen more timidly
_WORST_ERROR = 2.0**11  # of a projection, in units of its accuracy, beyond which a step does more harm than good

_LONG_STEP = 0.8  # from here a corrector aims at the whole step, and below it at a better centred one
_ENOUGH = 0.9  # a step that is not worth correcting, where each corrector costs as much as the predictor
_LEAST_GAIN = 1.1  # the factor by which a corrector must shrink what the steps fall short, for another to be tried
_AMBITION = 1.5, 0.35  # Gondzio's corrector aims at 1.5 times the present step, plus 0.35
_BAND = 5, 10  # and moves eigenvalues that are more than 5 times below or 10 times above their aim

# A step stops short of the boundary by a share of its length: 0.3 times what it lacks of a whole step, at most 0.1.
_CAUTION, _MOST_CAUTION = 0.3, 0.1


def next_iterate(round_: Round) -> Iterate:
    if round_.lagging is not None:
        return enlarged(round_, round_.lagging)
    sigma = _centring(round_)
    # A homogeneous system must keep its residual in step with mu, or the iterate shrinks to the solution 0.
    is_homogeneous = round_.program.is_homogeneous
    residual = round_.residual * round_.arithmetic.scalar(1 - sigma) if is_homogeneous else round_.residual
    aim = round_.aim(sigma)
    direction = _corrected(round_, _mehrotra(round_, aim, residual), sigma, aim, residual)
    round_.step_error = round_.projector.error
    if direction.moves is None or round_.step_error > _WORST_ERROR:
        raise PrecisionLost
    iterate = round_.moved(round_.iterate, *direction.moves, _cautious_steps(round_, direction))
    if not round_.is_inside(iterate, None):
        raise PrecisionLost
    return iterate


def _centring(round_: Round) -> float:
    """The sigma for which the step aims at sigma mu: a power of what the predictor alone would leave of mu."""
    steps = _steps(round_, round_.predictor)
    shrinkage = round_.blocks.mean_product(*_ends(round_, round_.predictor, steps))
    return float(max(min(1.0, shrinkage) ** (3 if min(steps) > _FAIR_STEP else 2), _LEAST_SIGMA, round_.least_sigma))


def _mehrotra(round_: Round, aim: Array, residual: Array) -> Direction:
    """Solves (l + dz) o (l + ds) = aim, with the predictor's dz o ds standing in for the unknown one."""
    blocks, point, predictor = round_.blocks, round_.point, round_.predictor
    target = blocks.divide(aim - blocks.product(predictor.dz, predictor.ds), point) - point
    return round_.direction(target, residual)


def _corrected(round_: Round, direction: Direction, sigma: float, aim: Array, residual: Array) -> Direction:
    """A short step is lengthened by Gondzio's corrector. A long one is made whole by repeating Mehrotra's."""
    projector = round_.projector
    for _ in range(projector.correctors):
        steps = _steps(round_, direction)
        if min(steps) >= (_ENOUGH if projector.correctors <= 2 else 1):
            break
        if min(steps) > _LONG_STEP:
            defect = aim - _products(round_, direction, (1, 1))
        else:
            longer = tuple(min(1, _AMBITION[0] * step + _AMBITION[1]) for step in steps)
            defect = _gondzio(round_, direction, longer, sigma)
        change = round_.blocks.divide(defect, round_.point)
        target = direction.dz + direction.ds + change
        if (preview := projector.preview(change)) is not None:
            corrected = round_.measured(direction.dz + preview, target, None)
        else:
            corrected = round_.direction(target, residual)
        gain = _lack(steps) / _lack(_steps(round_, corrected))
        direction = corrected if gain > 1 else direction
        if gain < _LEAST_GAIN:
            break
    return direction if direction.moves else round_.direction(direction.dz + direction.ds, residual)


def _lack(steps: Steps) -> float:
    return (1.001 - steps[0]) * (1.001 - steps[1])  # 1.001, as a step may be whole


def _gondzio(round_: Round, direction: Direction, steps: Steps, sigma: float) -> Array:
    """What brings the eigenvalues of the products after these longer steps into a band round their aim."""
    aim = max(sigma, 0.5 * (1 - min(steps)))
    low, high = aim / _BAND[0], aim * _BAND[1]
    return round_.blocks.mapped(
        _products(round_, direction, steps),
        lambda values: np.maximum(np.minimum(np.maximum(values, low), high) - values, -high),
    )


def _cautious_steps(round_: Round, direction: Direction) -> Steps:
    """The more correctors a projector allows, the better centred the step is, and the nearer the boundary it may go."""
    least = max(round_.projector.correctors, 1) ** -2 / 25
    caution = min(_MOST_CAUTION, max(_CAUTION * (1 - min(_steps(round_, direction))), least))
    return _steps(round_, direction, 1 - caution)


def _steps(round_: Round, direction: Direction, fraction: float = 1.0) -> Steps:
    """For each side, that fraction of the way to the boundary, or a whole step if that is less."""
    steps = min(1.0, fraction * direction.reach[0]), min(1.0, fraction * direction.reach[1])
    # One length keeps the residual in step with mu, and so a homogeneous iterate away from both zero and infinity.
    # With a quadratic objective, x is part of both sides.
    return (min(steps),) * 2 if round_.program.is_homogeneous or round_.program.is_quadratic else steps


def _products(round_: Round, direction: Direction, steps: Steps) -> Array:
    """z o s after these steps, in the scaled space and in units of mu."""
    return round_.blocks.product(*_ends(round_, direction, steps))


def _ends(round_: Round, direction: Direction, steps: Steps) -> tuple[Array, Array]:
    split, point = round_.program.x.stop - round_.program.cone.start, round_.point
    return point + by_side(direction.dz, split, *steps), point + by_side(direction.ds, split, *steps[::-1])
