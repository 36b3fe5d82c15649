"""The second-order cone v0 >= |(v1, v2, ...)|, and the rotated one."""

import numpy as np

from certsoc.exact import Array, counted
from certsoc.model.cones.kind import Blocks, Kind, signs_of


class SecondOrder(Kind):
    """A vector v lies in the cone exactly when its head and its determinant v'Jv are both nonnegative.

    Apart from {0} and the whole cone, the faces are the rays on the boundary.
    """

    family = "second-order"
    is_lorentz = is_separable = faces_are_rays = True
    lead = 1  # the coordinates that add up to the head; the others are the tail

    def allows(self, dimension: int) -> bool:
        return dimension >= self.lead

    def heads(self, blocks: Blocks, values: Array) -> Array:
        return values[blocks.starts]

    def reflect(self, blocks: Blocks, values: Array) -> Array:
        """J v. It sends a ray on the boundary to the one ray of the cone that is orthogonal to it."""
        reflected = -values
        reflected[blocks.starts] = values[blocks.starts]
        return reflected

    def determinants(self, blocks: Blocks, values: Array) -> Array:
        return blocks.products(values, self.reflect(blocks, values))

    def position(self, blocks: Blocks, values: Array) -> Array:
        return np.minimum(signs_of(self.heads(blocks, values)), signs_of(self.determinants(blocks, values)))

    def position_on(self, blocks: Blocks, inner: Array, values: Array) -> Array:
        return np.where(blocks.any(inner.astype(bool)), signs_of(blocks.products(inner, values)), 1)

    def exposed(self, blocks: Blocks, values: Array) -> Array:
        # A nonzero v in the cone is orthogonal to the ray J v if det v = 0, and otherwise only to 0.
        return np.where(blocks.spread(self.position(blocks, values) == 0), self.reflect(blocks, values), 0)

    def narrowed(self, blocks: Blocks, inner: Array, values: Array) -> Array:
        return np.where(blocks.spread(blocks.products(inner, values) == 0), inner, 0)

    def worst_case(self, blocks: Blocks, values: Array, widths: Array) -> Array:
        return np.where(self.signs(blocks), counted.subtract(values, widths), counted.add(abs(values), widths))

    def signs(self, blocks: Blocks) -> Array:
        return (np.arange(len(blocks.first)) - blocks.spread(blocks.starts) < self.lead).astype(np.int8)


class Rotated(SecondOrder):
    """2 v0 v1 >= |(v2, v3, ...)|^2, with v0 and v1 nonnegative."""

    lead = 2

    def heads(self, blocks: Blocks, values: Array) -> Array:
        return counted.add(values[blocks.starts], values[blocks.starts + 1])

    def reflect(self, blocks: Blocks, values: Array) -> Array:
        reflected, p = -values, blocks.starts
        reflected[p], reflected[p + 1] = values[p + 1], values[p]
        return reflected
