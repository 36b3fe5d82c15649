"""The basic procedure of section 4 of Kitahara and Tsuchiya. Comments give the numbers of its steps."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from certsoc.arithmetic import Arithmetic, Number
from certsoc.core.algebra import Blocks
from certsoc.core.cuts import ScaledCut, paper_cut
from certsoc.core.newton import DUAL, PRIMAL
from certsoc.core.scaling import PrecisionLost
from certsoc.core.statistics import current
from certsoc.deadline import check_time
from certsoc.exact import Array


@dataclass(frozen=True, eq=False)
class Solution:
    """A vector strictly inside the cones: in the kernel if its side is PRIMAL, and in the row space if DUAL."""

    side: int
    vector: Array


# Given the blocks, an arithmetic and the matrix P that projects on the kernel.
BasicProcedure: TypeAlias = Callable[[Blocks, Arithmetic, Array], Solution | ScaledCut]


def margin_for(blocks: Blocks) -> float:
    """An eigenvalue below this may be a rounding error. It is well below any |z|^2 that does not yet give a cut."""
    return min(2.0**-17, 1 / (128 * len(blocks) ** 3))


class SmallestEigenvalues:
    """Of several vectors at once, with a row for each vector and a column for each block."""

    def __init__(self, blocks: Blocks, arithmetic: Arithmetic, count: int) -> None:
        joined = Blocks(np.tile(blocks.first, count))
        self.starts, self.tails, self.count = joined.starts, 1 - joined.identity(arithmetic), count
        self.sqrt, self.margin = arithmetic.sqrt, arithmetic.scalar(margin_for(blocks))

    def __call__(self, vectors: tuple[Array, ...]) -> tuple[Array, Array]:
        """Also the norms of the tails, in one run."""
        joined = np.concatenate(vectors)
        norms = self.sqrt(np.add.reduceat(joined * joined * self.tails, self.starts))
        return (joined[self.starts] - norms).reshape(self.count, -1), norms


def basic_procedure(blocks: Blocks, arithmetic: Arithmetic, projection: Array) -> Solution | ScaledCut:
    n, starts, statistics = len(blocks), blocks.starts, current()
    spans = [slice(start, start + size) for start, size in zip(starts.tolist(), blocks.sizes.tolist(), strict=True)]
    smallest = SmallestEigenvalues(blocks, arithmetic, 3)
    y = arithmetic.trim(blocks.identity(arithmetic) / n)
    z = p = arithmetic.trim(projection @ y)  # 1
    # 1 / |z|^2 grows by 1/2 a step, and 2(c) holds once it reaches 4 n^3.
    for _ in range(8 * n**3 + 1):
        # 2(b), 6(b), and y - z in K in place of z = 0 in 2(a) and p = 0 in 6(a).
        candidates = z, p, y - z
        lows, norms = smallest(candidates)
        worst = lows.argmin(axis=1).tolist()  # among balls this is a guess, which no exit relies on
        for row, side in enumerate((PRIMAL, PRIMAL, DUAL)):
            if lows[row, worst[row]] > smallest.margin and arithmetic.positive(lows[row]).all():
                return Solution(side, candidates[row])
        heads, z_squared = y[starts], z.dot(z)
        k = int(heads.argmax())
        if 4 * n * z_squared <= heads[k] * heads[k]:  # 2(c)
            return paper_cut(blocks, arithmetic, y, z, k)
        span = spans[worst[0]]  # 3: any block outside the interior will do, and this takes the farthest
        eta = violated_direction(z[span], norms[worst[0]])
        p = eta.dot(projection[span])  # 4, 5
        y, z = nearest_blend(arithmetic, y, z, span, eta, p)  # 7
        statistics.steps += 1
        if not statistics.steps % 64:
            check_time()
    raise PrecisionLost


def violated_direction(z: Array, tail_norm: Number) -> Array:
    """Step 3: an eta in the cone with eta_0 = 1 and eta'z <= 0, for a block z that is not in the interior."""
    eta = z / -tail_norm if z[0] > 0 and tail_norm > 0 else z * 0
    eta[0] = eta[0] * 0 + 1
    return eta


def nearest_blend(arithmetic: Arithmetic, y: Array, z: Array, span: slice, eta: Array, p: Array) -> tuple[Array, Array]:
    """Step 7: the point between y and eta whose projection, between z and p, is nearest to the origin."""
    difference = p - z
    alpha = p.dot(difference) / difference.dot(difference)
    y = y * alpha
    y[span] += eta * (1 - alpha)
    return arithmetic.trim(y), arithmetic.trim(p - difference * alpha)
