"""The cones of one coordinate: the two half-lines, the whole line, and zero."""

import numpy as np

from certsoc.exact import Array, Rational, counted
from certsoc.model.cones.blocks import Blocks
from certsoc.model.cones.kind import signs_of
from certsoc.model.cones.second_order import SecondOrder


class HalfLine(SecondOrder):
    """v >= 0, which is the second-order cone of dimension 1. Its tests need no products."""

    name = dual = "L+"
    is_linear = True

    def allows(self, dimension: int) -> bool:
        return dimension >= 0

    def heads(self, blocks: Blocks, values: Array) -> Array:
        return values

    def reflect(self, blocks: Blocks, values: Array) -> Array:
        return values

    def position(self, blocks: Blocks, values: Array) -> Array:
        return signs_of(self.heads(blocks, values))

    def worst_case(self, blocks: Blocks, values: Array, reach: Array) -> Array:
        return counted.subtract(values, reach)

    def shortfall(self, values: Array) -> Rational:
        return abs(values[0])


class NegativeHalfLine(HalfLine):
    name = dual = "L-"

    def heads(self, blocks: Blocks, values: Array) -> Array:
        return -values

    def worst_case(self, blocks: Blocks, values: Array, reach: Array) -> Array:
        return counted.add(values, reach)

    def signs(self, blocks: Blocks) -> Array:
        return -super().signs(blocks)

    def standard_map(self, blocks: Blocks, dual: bool) -> tuple[Array, Array, Array]:
        row, col, doubled = super().standard_map(blocks, dual)
        return row, col, -doubled


class Free(HalfLine):
    name, dual = "F", "L="

    def position(self, blocks: Blocks, values: Array) -> Array:
        return np.ones(len(values), dtype=np.int8)

    def signs(self, blocks: Blocks) -> Array:
        return np.zeros(len(blocks.first), dtype=np.int8)

    def worst_case(self, blocks: Blocks, values: Array, reach: Array) -> Array:
        return values


class Zero(Free):
    name, dual = "L=", "F"

    def position(self, blocks: Blocks, values: Array) -> Array:
        return np.where(values.astype(bool), -1, 1)

    def worst_case(self, blocks: Blocks, values: Array, reach: Array) -> Array:
        return counted.add(abs(values), reach)
