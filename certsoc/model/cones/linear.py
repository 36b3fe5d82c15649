"""The cones of one coordinate: the two half-lines, the whole line, and zero."""

import numpy as np

from certsoc.exact import Array, counted
from certsoc.model.cones.kind import Blocks, signs_of
from certsoc.model.cones.second_order import SecondOrder


class HalfLine(SecondOrder):
    """v >= 0, which is the second-order cone of dimension 1. Its tests need no products."""

    is_linear = True

    def allows(self, dimension: int) -> bool:
        return dimension >= 0

    def heads(self, blocks: Blocks, values: Array) -> Array:
        return values

    def reflect(self, blocks: Blocks, values: Array) -> Array:
        return values

    def position(self, blocks: Blocks, values: Array) -> Array:
        return signs_of(self.heads(blocks, values))

    def worst_case(self, blocks: Blocks, values: Array, widths: Array) -> Array:
        return counted.subtract(values, widths)


class NegativeHalfLine(HalfLine):
    def heads(self, blocks: Blocks, values: Array) -> Array:
        return -values

    def worst_case(self, blocks: Blocks, values: Array, widths: Array) -> Array:
        return counted.add(values, widths)

    def signs(self, blocks: Blocks) -> Array:
        return -super().signs(blocks)


class Free(HalfLine):
    def position(self, blocks: Blocks, values: Array) -> Array:
        return np.ones(len(values), dtype=np.int8)

    def signs(self, blocks: Blocks) -> Array:
        return np.zeros(len(blocks.first), dtype=np.int8)

    def worst_case(self, blocks: Blocks, values: Array, widths: Array) -> Array:
        return values


class Zero(Free):
    def position(self, blocks: Blocks, values: Array) -> Array:
        return np.where(values.astype(bool), -1, 1)

    def worst_case(self, blocks: Blocks, values: Array, widths: Array) -> Array:
        return counted.add(abs(values), widths)
