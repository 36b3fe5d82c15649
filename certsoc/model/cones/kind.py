"""What differs between kinds of cone, as far as the checker is concerned. No method needs a Jordan algebra."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from certsoc.exact import Array, Matrix, counted


class Blocks:
    """A partition of coordinates into consecutive blocks."""

    def __init__(self, first: Array) -> None:
        self.first = first  # by coordinate: does a block start here?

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


class Kind(ABC):
    """A method works on all blocks of this kind at once. Values are numerators over any positive denominator.

    A face of a block is named by a point in its relative interior, `inner`, which is 0 for the face {0}.
    """

    is_linear = False  # each coordinate is a block of its own
    is_matrix = False  # a block is the triangle of a symmetric matrix
    family: str  # as in "a semidefinite cone"
    is_lorentz = False  # a rational map takes it onto a second-order cone, or it is free or zero
    is_separable = False  # each entry of `worst_case` bounds its own coordinate, whatever the others are
    faces_are_rays = False  # all but {0} and the whole cone. Otherwise it has `on_face`.
    faces_keep_kind = False  # a face is a smaller cone of this kind, and not a product of half-lines

    def __init__(self, name: str) -> None:
        self.name = name

    @abstractmethod
    def allows(self, dimension: int) -> bool:
        """Whether a run of this kind may have so many coordinates."""

    @abstractmethod
    def position(self, blocks: Blocks, values: Array) -> Array:
        """By block: 1 in the (relative) interior, 0 on the boundary, -1 outside."""

    @abstractmethod
    def position_on(self, blocks: Blocks, inner: Array, values: Array) -> Array:
        """The same in the larger cone that is dual to a face of the dual cone."""

    @abstractmethod
    def exposed(self, blocks: Blocks, values: Array) -> Array:
        """The face of the dual cone that is orthogonal to nonzero values in this cone."""

    @abstractmethod
    def narrowed(self, blocks: Blocks, inner: Array, values: Array) -> Array:
        """The part of a face that is orthogonal to values in its dual."""

    def on_face(self, inner: Array) -> tuple[Array, Matrix]:
        """For one block and a face of this cone: the coordinates that span it, and the N that gives the others."""
        raise NotImplementedError

    def ignores(self, blocks: Blocks, inner: Array, values: Array) -> Array:
        """By block: true only if the values lie in the span of the face that is orthogonal to a face of the dual."""
        return ~blocks.any(inner.astype(bool))

    @abstractmethod
    def worst_case(self, blocks: Blocks, values: Array, widths: Array) -> Array:
        """Values that are in the cone, strictly inside, or in it and nonzero, only if all within `widths` are."""

    @abstractmethod
    def signs(self, blocks: Blocks) -> Array:
        """By coordinate: the sign that it must have, or 0 if it may have either or must be zero."""

    def centre(self, blocks: Blocks) -> Array:
        """Small integers that lie in the relative interior. For a symmetric cone its signs do."""
        return self.signs(blocks)


def signs_of(values: Array) -> Array:
    signs, rest = np.ones(len(values), dtype=np.int8), (~(values > 0)).nonzero()[0]
    signs[rest] = -values[rest].astype(bool).astype(np.int8)
    return signs
