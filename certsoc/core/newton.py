"""One round of the newton method: rescale so that both iterates are one point l, project, and step.

The step is Mehrotra's predictor and corrector. With q = 0 the predictor leads to P l / 2 and R l / 2, the paper's two
projections, so the same round serves the paper's question and optimisation.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from certsoc.core.algebra import Automorphism
from certsoc.core.dense import DenseProjector
from certsoc.core.program import System
from certsoc.core.scaling import PrecisionLost, Projector, Scaling
from certsoc.exact import Array

PRIMAL, DUAL = 0, 1
# A free coordinate's own size counts as at least 2^(-0.3 depth) times the largest on its side, so that it can grow.
_SMALLEST_SHARE = 0.3
_FREE_ROOM = 13  # a free coordinate is scaled like a half-line at 2^13 times the largest coordinate on its side
_ACCURACY = 2.0**-4  # of a projection, beside the entries of l
_WORST_ERROR = 2.0**11  # times that accuracy, beyond which a step does more harm than good
_LEAST_SIGMA = 1e-3


@dataclass(frozen=True, eq=False)
class Iterate:
    z: Array
    s: Array


@dataclass(frozen=True, eq=False)
class _Direction:
    moves: tuple[Array, Array] | None  # that of z, and the scaled one of s on the cones; None in a preview
    dz: Array  # the scaled moves on the cones, in float64 and in units of sqrt(mu)
    ds: Array
    reach: Array  # for each side, the step at which it meets the boundary


class Round:
    """Use it while its arithmetic is active, and before its projector serves the next round."""

    def __init__(self, system: System, projector: Projector, iterate: Iterate) -> None:
        self.system, self.projector, self.iterate = system, projector, iterate
        self.arithmetic, self.program = arithmetic, program = system.arithmetic, system.program
        self.blocks = blocks = program.blocks
        z, s = iterate.z, iterate.s
        automorphism = Automorphism.between(blocks, arithmetic, s[program.cone], z[program.cone])
        self.point = automorphism(s[program.cone])  # l
        mu = np.dot(self.point, self.point) / len(blocks) if len(blocks) else arithmetic.scalar(1)
        self.unit = arithmetic.trim(arithmetic.sqrt(np.array([mu])))[0]
        self.log2_mu = float(arithmetic.log2(np.array([mu]))[0])
        self.sizes = [
            max(arithmetic.largest_log2(self.of_side(side, z, s)), self.log2_mu / 2 - 1000) for side in (0, 1)
        ]
        if not np.isfinite([self.log2_mu, *self.sizes]).all():
            raise PrecisionLost
        # Noise in dependent rows is multiplied by the square of W, so float64 can afford less room as it goes deeper.
        self._room = min(_FREE_ROOM, max(5.0, (arithmetic.bits - 5 - self.depth) / 2))
        free_x, free_y = (arithmetic.power_of_two(size + self._room - self.log2_mu / 2) for size in self.sizes)
        shares = np.maximum(arithmetic.log2(z) - np.where(program.is_x, *self.sizes), -_SMALLEST_SHARE * self.depth)
        self.scaling = Scaling(program, automorphism, free_x, free_y, np.exp2(np.clip(shares, -200, 0) - self._room))
        self.residual = s - system.skew(z) - system.q
        self._point = arithmetic.floats(self.point / self.unit)
        self._reflected = blocks.reflect(self._point) / blocks.spread(blocks.determinants(self._point))
        self._inverse_determinants = blocks.determinants(self._reflected)
        projector.rescale(system, self.scaling)

    def of_side(self, side: int, z: Array, s: Array) -> Array:
        """The primal forms x and Ax + b, or the dual ones c - A'y and y."""
        return np.where(self.program.is_x, z, s) if side == PRIMAL else np.where(self.program.is_x, s, z)

    @property
    def depth(self) -> float:
        """In bits, how far mu lies below the product of the two sides' sizes. The condition of W is about 2^depth."""
        return max(0.0, sum(self.sizes) - self.log2_mu)

    def _direction(self, target: Array, residual: Array) -> _Direction:
        """`target` is the sum of the two scaled moves, in float64 and in units of sqrt(mu)."""
        arithmetic, cone = self.arithmetic, self.program.cone
        if not np.isfinite(target).all():
            raise PrecisionLost
        padded = arithmetic.zeros(self.program.size)
        padded[cone] = arithmetic.from_floats(target) * self.unit
        move, scaled = self.projector.solve(padded, residual, self.unit * arithmetic.scalar(_ACCURACY))
        return self._measured(arithmetic.floats(scaled[cone] / self.unit), target, (move, padded[cone] - scaled[cone]))

    def _measured(self, dz: Array, target: Array, moves: tuple[Array, Array] | None) -> _Direction:
        ds = target - dz
        on_z, on_s, is_x = self._approach(dz), self._approach(ds), self.program.block_is_x
        speeds = [np.where(mask, on_z, on_s).max(initial=1e-100) for mask in (is_x, ~is_x)]
        if not np.isfinite(speeds).all():
            raise PrecisionLost
        return _Direction(moves, dz, ds, 1 / np.array(speeds))

    def _approach(self, d: Array) -> Array:
        """By block, 1 / (the step along d at which l meets the boundary): the larger root of det(t l + d) = 0."""
        middle = self.blocks.sums(self._reflected * d)
        return (
            np.sqrt(np.maximum(middle * middle - self.blocks.determinants(d) * self._inverse_determinants, 0)) - middle
        )

    @cached_property
    def predictor(self) -> _Direction:
        return self._direction(-self._point, self.residual)

    def projected(self, iterate: Iterate, side: int, residual: Array) -> Iterate:
        """Moves one side by the shortest scaled step that takes away its residual."""
        arithmetic, program = self.arithmetic, self.program
        equations = program.is_x == (side == DUAL)
        residual = np.where(equations, residual, arithmetic.scalar(0))
        size = min(arithmetic.largest_log2(self.scaling(residual)) - self._room, self.log2_mu / 2 + 10)
        if not np.isfinite(size):
            return iterate
        accuracy = arithmetic.power_of_two(size - 16)
        move, scaled = self.projector.solve(arithmetic.zeros(program.size), residual, accuracy, equations)
        return self._moved(iterate, move, -scaled[program.cone], np.eye(2)[side])

    def cleaned(self) -> Iterate:
        """Each side moved as far toward its equations as leaves it well inside its cones."""
        iterate = self.iterate
        for side in (PRIMAL, DUAL):
            goal = self.projected(iterate, side, self.residual)
            for share in (1.0, 0.7, 0.35, 0.1):
                if self.is_inside(self._between(iterate, goal, 1.4 * share), side):
                    iterate = self._between(iterate, goal, share)
                    break
        return iterate

    def _between(self, start: Iterate, end: Iterate, share: float) -> Iterate:
        weight, trim = self.arithmetic.scalar(share), self.arithmetic.trim
        return Iterate(trim(start.z + (end.z - start.z) * weight), trim(start.s + (end.s - start.s) * weight))

    def _moved(self, iterate: Iterate, move: Array, slack: Array, steps: Array) -> Iterate:
        """`steps` has one length for each side."""
        arithmetic, program = self.arithmetic, self.program
        lengths, on_y = arithmetic.from_floats(steps), (~program.is_x).astype(int)
        s = iterate.s.copy()
        s[program.cone] += self.scaling.cones.inverse(slack) * lengths[1 - on_y[program.cone]]
        return Iterate(arithmetic.trim(iterate.z + move * lengths[on_y]), arithmetic.trim(s))

    def is_inside(self, iterate: Iterate, side: int) -> bool:
        forms = self.of_side(side, iterate.z, iterate.s)[self.program.cone]
        return bool(self.blocks.inside(self.arithmetic, forms).all())

    def _products(self, direction: _Direction, steps: Array) -> Array:
        on_x = self.program.is_x[self.program.cone]
        z = self._point + np.where(on_x, *steps) * direction.dz
        return self.blocks.product(z, self._point + np.where(on_x, *steps[::-1]) * direction.ds)

    def _steps(self, direction: _Direction, fraction: float = 1.0) -> Array:
        steps = np.minimum(1.0, fraction * direction.reach)
        # One length keeps the residual in step with mu, and so a homogeneous iterate away from both zero and infinity.
        return np.full(2, steps.min()) if self.program.is_homogeneous else steps

    def step(self) -> Iterate:
        blocks, point, predictor = self.blocks, self._point, self.predictor
        steps = self._steps(predictor)
        shrinkage = float(self._products(predictor, steps)[blocks.starts].mean()) if len(blocks) else 0.0
        sigma = max(min(1.0, shrinkage) ** (3 if steps.min() > 0.3 else 2), _LEAST_SIGMA)
        residual = self.residual * self.arithmetic.scalar(1 - sigma) if self.program.is_homogeneous else self.residual
        target = blocks.divide(sigma * blocks.first - blocks.product(predictor.dz, predictor.ds), point) - point
        direction = self._corrected(self._direction(target, residual), sigma, residual)
        shortfall = 1 - self._steps(direction).min()
        steps = self._steps(direction, 1 - min(0.1, max(0.3 * shortfall, self.projector.correctors**-2 / 25)))
        if direction.moves is None or self.projector.error > _WORST_ERROR:
            raise PrecisionLost
        iterate = self._moved(self.iterate, *direction.moves, steps)
        if not (self.is_inside(iterate, PRIMAL) and self.is_inside(iterate, DUAL)):
            raise PrecisionLost
        return iterate

    def _corrected(self, direction: _Direction, sigma: float, residual: Array) -> _Direction:
        """A short step is lengthened by Gondzio's corrector. A long one is made whole by repeating Mehrotra's."""
        blocks = self.blocks
        for _ in range(self.projector.correctors):
            steps = self._steps(direction)
            if steps.min() >= (0.9 if self.projector.correctors <= 2 else 1):
                break
            if steps.min() > 0.8:
                change = blocks.divide(sigma * blocks.first - self._products(direction, np.ones(2)), self._point)
            else:
                change = blocks.divide(
                    self._recentring(direction, np.minimum(1, 1.5 * steps + 0.2), sigma), self._point
                )
            target = direction.dz + direction.ds + change
            if isinstance(self.projector, DenseProjector):
                corrected = self._measured(direction.dz + self.projector.preview(change), target, None)
            else:
                corrected = self._direction(target, residual)
            gain = (1.001 - steps).prod() / (1.001 - self._steps(corrected)).prod()
            direction = corrected if gain > 1 else direction
            if gain < 1.1:
                break
        return direction if direction.moves else self._direction(direction.dz + direction.ds, residual)

    def _recentring(self, direction: _Direction, steps: Array, sigma: float) -> Array:
        """Gondzio's corrector: what brings the eigenvalues of the products after a longer step near their target."""
        blocks, products = self.blocks, self._products(direction, steps)
        heads = products[blocks.starts]
        products[blocks.starts] = 0
        tails, aim = np.sqrt(blocks.sums(products * products)), max(sigma, 0.5 * (1 - steps.min()))
        low, high = (np.maximum(np.clip(v, aim / 5, aim * 10) - v, -10 * aim) for v in (heads - tails, heads + tails))
        change = products * blocks.spread((high - low) / (2 * tails + 1e-300))
        change[blocks.starts] = (high + low) / 2
        return change
