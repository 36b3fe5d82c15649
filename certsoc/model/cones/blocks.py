"""A partition of coordinates into consecutive blocks."""

from functools import cached_property

import numpy as np

from certsoc.exact import Array, counted


class Blocks:
    first: Array  # by coordinate: does a block start here?

    def __init__(self, first: Array) -> None:
        self.first = first

    @cached_property
    def starts(self) -> Array:
        return self.first.nonzero()[0]

    @cached_property
    def sizes(self) -> Array:
        return np.bincount(self.block)

    @cached_property
    def block(self) -> Array:
        """The block of each coordinate."""
        return self.first.cumsum() - 1

    def span(self, block: int) -> slice:
        return slice(self.starts[block], self.starts[block] + self.sizes[block])

    def sums(self, values: Array) -> Array:
        return counted.sums(values, self.starts)

    def products(self, left: Array, right: Array) -> Array:
        """The dot product on each block."""
        return counted.dots(left, right, self.starts)

    def any(self, mask: Array) -> Array:
        return np.logical_or.reduceat(mask, self.starts)

    def spread(self, by_block: Array) -> Array:
        """Gives each coordinate its block's value."""
        return by_block.take(self.block, axis=-1)
