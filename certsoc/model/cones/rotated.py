"""The rotated second-order cone 2 v0 v1 >= |(v2, v3, ...)|^2, with v0 and v1 nonnegative."""

import numpy as np

from certsoc.exact import Array, counted
from certsoc.model.cones.blocks import Blocks
from certsoc.model.cones.second_order import SecondOrder


class Rotated(SecondOrder):
    name = dual = "QR"
    lead = 2

    def heads(self, blocks: Blocks, values: Array) -> Array:
        return counted.add(values[blocks.starts], values[blocks.starts + 1])

    def reflect(self, blocks: Blocks, values: Array) -> Array:
        reflected, p = -values, blocks.starts
        reflected[p], reflected[p + 1] = values[p + 1], values[p]
        return reflected

    def standard_map(self, blocks: Blocks, dual: bool) -> tuple[Array, Array, Array]:
        """T(p, q, w) = (p + q/2, p - q/2, w), whose determinant in Q is 2pq - |w|^2. No rotation is rational."""
        (everything, _, doubled), p = super().standard_map(blocks, dual), blocks.starts
        on_p, on_q = (1, 2) if dual else (2, 1)
        doubled[p], doubled[p + 1] = on_p, -on_q
        doubled = np.concatenate([doubled, np.full(len(p), on_q), np.full(len(p), on_p)])
        return np.concatenate([everything, p, p + 1]), np.concatenate([everything, p + 1, p]), doubled
