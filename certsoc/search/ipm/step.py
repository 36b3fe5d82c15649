"""From the predictor to the next iterate: Mehrotra's corrector, and further correctors while they pay."""

import math

import numpy as np

from certsoc.exact import Array
from certsoc.search.algebra.cone import PrecisionLost
from certsoc.search.ipm.iteration import NOISE_BITS, Direction, Iterate, Iteration, Steps, by_side

_LEAST_SIGMA = 1e-3  # mu falls by no more than this in a step, so that the precision can keep up
_FAIR_STEP = 0.3  # a shorter predictor says that the iterate is off centre, and sigma is then chosen more timidly
_WORST_ERROR = 2.0**11  # of a KKT solve, in units of its accuracy, beyond which a step does more harm than good

_LONG_STEP = 0.8  # from here a corrector aims at the whole step, and below it at a better centred one
_ENOUGH = 0.9  # a step that is not worth correcting, where each corrector costs as much as the predictor
_LEAST_GAIN = 1.1  # the factor by which a corrector must shrink what the steps fall short, for another to be tried
_AMBITION = 1.5, 0.35  # Gondzio's corrector aims at 1.5 times the present step, plus 0.35
_BAND = 5, 10  # and moves products that are more than 5 times below or 10 times above their aim

# A step stops short of the boundary by a share of its length: 0.3 times what it lacks of a whole step, at most 0.1.
_CAUTION, _MOST_CAUTION = 0.3, 0.1


def next_iterate(iteration: Iteration, least_sigma: float) -> Iterate:
    sigma = max(_centring(iteration), least_sigma)
    # A homogeneous system must keep its residual in step with mu, or the iterate shrinks to the solution 0.
    is_homogeneous = iteration.program.is_homogeneous
    residual = iteration.residual * iteration.arithmetic.scalar(1 - sigma) if is_homogeneous else iteration.residual
    aim, predictor = _aim(iteration, sigma, least_sigma), iteration.predictor
    target = iteration.cone.corrector(iteration.scaling.on_cone, iteration.point, aim, predictor.dz, predictor.ds)
    direction = _corrected(iteration, iteration.direction(target, residual), sigma, aim, residual)
    if direction.moves is None or iteration.kkt.error > _WORST_ERROR:
        raise PrecisionLost
    least = max(iteration.kkt.correctors, 1) ** -2 / 25  # more correctors centre a step better, so it may go further
    caution = min(_MOST_CAUTION, max(_CAUTION * (1 - min(_steps(iteration, direction))), least))
    iterate = iteration.moved(iteration.iterate, *direction.moves, _steps(iteration, direction, 1 - caution))
    if not iteration.is_inside(iterate, None):
        raise PrecisionLost
    return iterate


def _centring(iteration: Iteration) -> float:
    """The sigma for which the step aims at sigma mu: a power of what the predictor alone would leave of mu."""
    steps = _steps(iteration, iteration.predictor)
    z, s = _ends(iteration, iteration.predictor, steps)
    shrinkage = float(z @ s) / max(iteration.cone.degree, 1)
    return max(min(1.0, shrinkage) ** (3 if min(steps) > _FAIR_STEP else 2), _LEAST_SIGMA)


def _aim(iteration: Iteration, sigma: float, least_sigma: float) -> Array:
    """Sigma by coordinate. A block's complementarity must stay above its own rounding errors.

    A few large blocks may lag behind for that, as long as mu can still shrink by the factor that the caller needs.
    """
    arithmetic, cone = iteration.arithmetic, iteration.cone
    if iteration.log2_condition - math.log2(sigma) > arithmetic.bits - 3 * NOISE_BITS:
        z, s = (v[iteration.program.in_cone] for v in iteration.iterate)
        floors = cone.rounding_errors(arithmetic, z, s, iteration.log2_mu) * 2**NOISE_BITS
        if floors.sum() < least_sigma * cone.degree:
            return cone.spread(np.maximum(sigma, floors))
    return np.full(len(iteration.point), sigma)


def _corrected(iteration: Iteration, direction: Direction, sigma: float, aim: Array, residual: Array) -> Direction:
    """A short step is lengthened by Gondzio's corrector. A long one is made whole by repeating Mehrotra's."""
    kkt, cone, at = iteration.kkt, iteration.cone, (iteration.scaling.on_cone, iteration.point)
    for _ in range(kkt.correctors):
        steps = _steps(iteration, direction)
        if min(steps) >= (_ENOUGH if kkt.correctors <= 2 else 1):
            break
        if min(steps) > _LONG_STEP:
            change = cone.corrector(*at, aim, direction.dz, direction.ds) - (direction.dz + direction.ds)
        else:
            longer = tuple(min(1, _AMBITION[0] * step + _AMBITION[1]) for step in steps)
            mean = max(sigma, 0.5 * (1 - min(longer)))
            z, s = _ends(iteration, direction, longer)
            change = cone.centrality_corrector(*at, z, s, mean / _BAND[0], mean * _BAND[1])
        target = direction.dz + direction.ds + change
        if (preview := kkt.preview(change)) is not None:
            corrected = iteration.measured(direction.dz + preview, target, None)
        else:
            corrected = iteration.direction(target, residual)
        gain = _lack(steps) / _lack(_steps(iteration, corrected))
        direction = corrected if gain > 1 else direction
        if gain < _LEAST_GAIN:
            break
    return direction if direction.moves else iteration.direction(direction.dz + direction.ds, residual)


def _lack(steps: Steps) -> float:
    return (1.001 - steps[0]) * (1.001 - steps[1])  # 1.001, as a step may be whole


def _steps(iteration: Iteration, direction: Direction, fraction: float = 1.0) -> Steps:
    """For each side, that fraction of the way to the boundary, or a whole step if that is less."""
    steps = min(1.0, fraction * direction.max_steps[0]), min(1.0, fraction * direction.max_steps[1])
    # One length keeps the residual in step with mu, and so a homogeneous iterate away from both zero and infinity.
    # With a quadratic objective, x is part of both sides.
    return (min(steps),) * 2 if iteration.program.is_homogeneous or iteration.program.is_quadratic else steps


def _ends(iteration: Iteration, direction: Direction, steps: Steps) -> tuple[Array, Array]:
    """z and s after these steps, in the scaled space and in units of sqrt(mu)."""
    split, point = iteration.program.x.stop - iteration.program.in_cone.start, iteration.point
    return point + by_side(direction.dz, split, *steps), point + by_side(direction.ds, split, *steps[::-1])
