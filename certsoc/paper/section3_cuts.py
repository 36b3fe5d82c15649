"""Cuts of the standard truncated cones {x in K: e'x <= 1} (section 3 of the paper).

A truncated cone C(w, v) is kept as the one normal w / w'v, so that it reads {x in K: normal'x <= 1}.
"""

from dataclasses import dataclass

import numpy as np

from certsoc.exact import Array
from certsoc.numerics.arithmetic import Arithmetic, Number
from certsoc.search.algebra.second_order import SecondOrderCones

# Every new normal is this much shorter than it could be, so that an exact ledger can round it. The paper's worst
# cut shrinks a volume by 0.9562^d, which this turns into 0.9581^d.
ROOM = 1 - 2.0**-9


@dataclass(frozen=True, eq=False)
class ScaledCut:
    """s is in the row space and t = mu e + s is in the cones, so t_k'x_k is at most sigma = sum(mu) on F.

    Each chosen block takes a normal that lies below (1 - theta) e + theta t_k / sigma in the order of its cone.
    """

    s: Array
    mu: Array  # by block
    chosen: Array  # a mask of the blocks
    theta: Array  # by block, and meant for the chosen ones only
    normals: Array  # by coordinate, likewise


def paper_truncation(arithmetic: Arithmetic, y: Array) -> tuple[Array, Array, Number]:
    """Step 3 of section 5: w and v from a generating block, and the alpha with w = alpha y / y_0 + (1 - alpha) e."""
    y, e = y / y[0], arithmetic.from_floats(np.eye(1, len(y))[0])
    root_half, eta_squared = arithmetic.sqrt(e[:1] / 2)[0], np.dot(y, y) - 1
    # Both cases are valid for 0.55 <= eta <= 0.7, so a ball that cannot tell may take either.
    if not arithmetic.positive(25 * eta_squared - 9):  # case 1, eta <= 0.6, and a half-line
        return y, e * root_half, e[0]
    alpha = (1 - root_half) / eta_squared  # case 2
    return e + (y - e) * alpha, e - (y - e) * alpha, alpha


def paper_cut(blocks: SecondOrderCones, arithmetic: Arithmetic, y: Array, z: Array, k: int) -> ScaledCut:
    """From a cut generating vector y with generating index k, where z = P y."""
    span = blocks.span(k)
    w, v, alpha = paper_truncation(arithmetic, y[span])
    root_half = arithmetic.sqrt(arithmetic.from_floats(np.array([0.5])))[0]
    # With mu e - z in the cones, t is above y. The Basic Lemma bounds the sum of those mu by y_k0 / sqrt 2, and what is
    # left of that bound, with half of the room, is shared out to absorb rounding.
    least = positive_part(arithmetic, blocks.eigenvalues(arithmetic, z)[1])
    sigma = y[span.start] * root_half / arithmetic.scalar((1 + ROOM) / 2)
    mu = least + (sigma - least.sum()) / blocks.degree
    height, normals = np.dot(w, v), y.copy()
    normals[span] = w * (arithmetic.scalar(ROOM) / height)
    theta = np.full(blocks.degree, alpha * root_half / height)
    return ScaledCut(y - z, mu, np.arange(blocks.degree) == k, theta, normals)


def deepest_cut(blocks: SecondOrderCones, arithmetic: Arithmetic, s: Array, log2_limit: float) -> ScaledCut:
    """What any s in the row space proves, on every block that it shrinks. No normal exceeds about 2^log2_limit."""
    low, high = blocks.eigenvalues(arithmetic, s)
    least, one = positive_part(arithmetic, -low), arithmetic.scalar(1)
    floor = arithmetic.power_of_two(arithmetic.largest_log2(s) - log2_limit)
    mu = least + (least.sum() / 64 + floor) / blocks.degree
    sigma = mu.sum()
    # With a >= b the eigenvalues of t / sigma, the determinant (1 + theta (a - 1))(1 + theta (b - 1)) is largest at
    # theta = (a + b - 2) / (2 (a - 1)(1 - b)), or at 1 if that comes first.
    a, b = (mu + high) / sigma, (mu + low) / sigma
    slope, bend = a + b - 2, 2 * (a - 1) * (1 - b)
    turns = arithmetic.positive(slope) & arithmetic.positive(bend - slope)
    theta = np.where(turns, slope / np.where(turns, bend, one), one)
    gain = (1 + theta * (a - 1)) * (1 + theta * (b - 1))
    chosen = arithmetic.positive(slope) & arithmetic.positive(16 * gain - 17)
    normals = s * blocks.spread(theta / sigma)
    normals[blocks.starts] += 1 - theta + theta * mu / sigma
    return ScaledCut(s, mu, chosen, theta, normals * arithmetic.scalar(ROOM))


def positive_part(arithmetic: Arithmetic, values: Array) -> Array:
    return np.where(arithmetic.positive(values), values, arithmetic.scalar(0))
