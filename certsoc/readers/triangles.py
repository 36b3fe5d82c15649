"""Where the entries of a file's symmetric matrices go among the variables or the rows of a Problem."""

from collections.abc import Sequence

import numpy as np

from certsoc.exact import Array, Vector
from certsoc.limits import enforce
from certsoc.model.cones import Cones
from certsoc.model.cones.triangle import dimension_of, place_of


class Triangles:
    """Blocks end to end, each as its lower triangle. As in SDPA, a negative order marks a diagonal block."""

    def __init__(self, orders: Sequence[int]) -> None:
        enforce("order", largest := max(orders, default=0), f"the order {largest} of a semidefinite block")
        self.runs = [("PSD", dimension_of(order)) if order > 0 else ("L+", -order) for order in orders]
        self.dimension = sum(size for _, size in self.runs)
        enforce("dimension", self.dimension, f"the dimension {self.dimension} of the blocks")
        self.orders = np.array(orders, dtype=np.int64)
        self.starts = np.cumsum([0, *(size for _, size in self.runs)])

    def cones(self) -> Cones:
        return Cones.of(self.runs)

    def misplaced(self, block: Array, i: Array, j: Array, base: int = 0) -> tuple[int, str] | None:
        """The first entry that lies in no block, and why. The file counts from `base`."""
        known = (block >= base) & (block < len(self.orders) + base)
        order = np.append(self.orders, 0)[np.where(known, block - base, -1)]
        inside = (np.minimum(i, j) >= base) & (np.maximum(i, j) < abs(order) + base)
        if not len(wrong := np.flatnonzero(~inside | ((order < 0) & (i != j)))):
            return None
        at = int(wrong[0])
        if not known[at]:
            return at, f"there is no block {block[at]}: {len(self.orders)} are declared, and they count from {base}"
        why = "is diagonal" if inside[at] else f"has the indices {base} to {abs(order[at]) + base - 1}"
        return at, f"block {block[at]} {why}, and so no entry ({i[at]}, {j[at]})"

    def places(self, block: Array, i: Array, j: Array) -> Array:
        """Of entries whose indices count from 0, in either triangle."""
        return np.asarray(self.starts[block] + np.where(self.orders[block] < 0, i, place_of(i, j)))


def doubled(values: Vector, mask: Array) -> Vector:
    """An entry off the diagonal counts twice in a trace product, so its coefficient is twice what a file lists."""
    return Vector(np.where(mask, values.num * 2, values.num), values.den)
