"""The smooth perceptron of Peña and Soheili (arXiv:1512.06154) as a basic procedure, with cuts on all blocks.

It minimises |P u|^2 over the u in the cones with e'u = 1, by Nesterov's smoothing. After t steps either P u is
interior or |P z| is of order 1 / t, where the paper's procedure has 1 / sqrt t.
"""

from itertools import count

import numpy as np

from certsoc.deadline import check_time
from certsoc.exact import Array
from certsoc.numerics.arithmetic import Arithmetic
from certsoc.paper.section3_cuts import ScaledCut, deepest_cut, positive_part
from certsoc.paper.section4_basic_procedure import SmallestEigenvalues, Solution
from certsoc.results.statistics import current
from certsoc.search.algebra.cone import PrecisionLost
from certsoc.search.algebra.program import DUAL, PRIMAL
from certsoc.search.algebra.second_order import SecondOrderCones

_LEAST_RATIO = 4  # it stops to cut once some block has t_0 / sigma this large
_LOG2_LIMIT = 10


def smooth_perceptron(blocks: SecondOrderCones, arithmetic: Arithmetic, projection: Array) -> Solution | ScaledCut:
    n, trim, statistics = blocks.degree, arithmetic.trim, current()
    smallest, zero = SmallestEigenvalues(blocks, arithmetic), arithmetic.scalar(0)
    centre = u = trim(blocks.central_point(arithmetic) / n)
    mu, p_u = arithmetic.scalar(2), projection @ u
    z = response = nearest_of_unit_height(blocks, arithmetic, centre - p_u / mu)
    for t in count():
        s = z - projection @ z
        if arithmetic.positive(smallest(p_u) - smallest.margin).all():
            return Solution(PRIMAL, p_u)
        lows = smallest(s) - smallest.margin
        if (inside := arithmetic.positive(lows)).all():
            return Solution(DUAL, s)
        sigma = -np.where(inside, zero, lows).sum()
        if arithmetic.positive(s[blocks.starts] - _LEAST_RATIO * sigma).any():
            return deepest_cut(blocks, arithmetic, s, _LOG2_LIMIT)
        if t > 16 * _LEAST_RATIO * n * n:  # by now sigma is below 1 / (n _LEAST_RATIO), unless P is no projection
            break
        theta = arithmetic.scalar(2) / (t + 3)
        u = trim((u + z * theta) * (1 - theta) + response * (theta * theta))
        mu, p_u = arithmetic.scalar(4) / ((t + 2) * (t + 3)), projection @ u  # mu has shrunk by 1 - theta
        response = nearest_of_unit_height(blocks, arithmetic, centre - p_u / mu)
        z = trim(z * (1 - theta) + response * theta)
        statistics.steps += 1
        check_time()
    raise PrecisionLost


def nearest_of_unit_height(blocks: SecondOrderCones, arithmetic: Arithmetic, v: Array) -> Array:
    """The nearest u in the cones with e'u = 1. Its 2n eigenvalues are the nearest to v's that are >= 0 with sum 2."""
    heads, norms = v[blocks.starts], blocks.tail_norms(arithmetic, v)
    values = np.concatenate([heads - norms, heads + norms])
    descending = values[np.argsort(-arithmetic.floats(values))]
    shifts = (np.cumsum(descending) - 2) / np.arange(1, len(values) + 1).astype(v.dtype)
    values = values - shifts[arithmetic.floats(shifts).argmax()]
    low, high = positive_part(arithmetic, values).reshape(2, -1)
    u = v * blocks.spread((high - low) / np.where(arithmetic.positive(norms), 2 * norms, arithmetic.scalar(1)))
    u[blocks.starts] = (high + low) / 2
    return arithmetic.trim(u)
