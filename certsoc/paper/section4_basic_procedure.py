"""The basic procedure of section 4 of Kitahara and Tsuchiya. Comments give the numbers of its steps."""

from dataclasses import dataclass

import numpy as np

from certsoc.deadline import check_time
from certsoc.exact import Array
from certsoc.numerics.arithmetic import Arithmetic, Number
from certsoc.paper.section3_cuts import ScaledCut, paper_cut
from certsoc.results.statistics import current
from certsoc.search.algebra.cone import PrecisionLost
from certsoc.search.algebra.program import DUAL, PRIMAL
from certsoc.search.algebra.second_order import SecondOrderCones

_STEPS_BETWEEN_DUAL_TESTS = 16


@dataclass(frozen=True, eq=False)
class Solution:
    """A vector strictly inside the cones: in the kernel if its side is PRIMAL, and in the row space if DUAL."""

    side: int
    vector: Array


def margin_for(blocks: SecondOrderCones) -> float:
    """An eigenvalue below this may be a rounding error. It is well below any |z|^2 that does not yet give a cut."""
    return min(2.0**-17, 1 / (128 * blocks.degree**3))


class SmallestEigenvalues:
    """`SecondOrderCones.eigenvalues`, cut down for loops whose time goes to the overhead of NumPy calls."""

    def __init__(self, blocks: SecondOrderCones, arithmetic: Arithmetic) -> None:
        self.starts, self.tails = blocks.starts, 1 - blocks.central_point(arithmetic)
        self.is_linear = bool(blocks.first.all())
        self.sqrt, self.margin = arithmetic.sqrt, arithmetic.scalar(margin_for(blocks))

    def __call__(self, v: Array) -> Array:
        if self.is_linear:
            return v
        return v[self.starts] - self.sqrt(np.add.reduceat(v * v * self.tails, self.starts))


def basic_procedure(blocks: SecondOrderCones, arithmetic: Arithmetic, projection: Array) -> Solution | ScaledCut:
    """Given P. Exit 6(b) is left out, as it never applies: p'y = eta'z <= 0 with y interior, so p is not interior."""
    n, statistics = blocks.degree, current()
    spans = list(map(slice, blocks.starts.tolist(), (blocks.starts + blocks.sizes).tolist()))
    smallest = SmallestEigenvalues(blocks, arithmetic)
    y = arithmetic.trim(blocks.central_point(arithmetic) / n)
    z, k = arithmetic.trim(projection @ y), 0  # 1; block k has the largest y_k0
    # 1 / |z|^2 grows by 1/2 a step, and 2(c) holds once it reaches 4 n^3.
    for step in range(8 * n**3 + 1):
        lows = smallest(z)
        i = int(lows.argmin())  # 3 may take any block outside the interior, and this is the farthest
        if lows[i] > smallest.margin and arithmetic.positive(lows).all():  # 2(b)
            return Solution(PRIMAL, z)
        top = y[spans[k].start]
        generates_cut = 4 * n * z.dot(z) <= top * top  # 2(c)
        if generates_cut or not step % _STEPS_BETWEEN_DUAL_TESTS:
            check_time()
            if arithmetic.positive(smallest(y - z) - smallest.margin).all():  # in place of 2(a) and 6(a)
                return Solution(DUAL, y - z)
            if generates_cut:
                return paper_cut(blocks, arithmetic, y, z, k)
        span = spans[i]
        eta = violated_direction(z[span], lows[i])  # 3, 4
        y, z = nearest_blend(arithmetic, y, z, span, eta, eta.dot(projection[span]))  # 5, 7
        k = i if y[span.start] > y[spans[k].start] else k
        statistics.steps += 1
    raise PrecisionLost


def violated_direction(z: Array, low: Number) -> Array:
    """Step 3: an eta in the cone with eta_0 = 1 and eta'z <= 0, for a block z with smaller eigenvalue `low` <= 0."""
    head = z[0]
    eta = z / (low - head) if head > 0 and head > low else z * 0
    eta[0] = head * 0 + 1
    return eta


def nearest_blend(arithmetic: Arithmetic, y: Array, z: Array, span: slice, eta: Array, p: Array) -> tuple[Array, Array]:
    """Step 7: the point between y and eta whose projection, between z and p, is nearest to the origin."""
    difference = p - z
    alpha = p.dot(difference) / difference.dot(difference)
    y = y * alpha
    y[span] += eta * (1 - alpha)
    return arithmetic.trim(y), arithmetic.trim(p - difference * alpha)
