"""A symmetric matrix as coordinates: its lower triangle, row by row. Entry (i, j) with j <= i is at i(i + 1)/2 + j."""

from math import isqrt
from typing import Any

import numpy as np

from certsoc.exact import Array


def dimension_of(order: Any) -> Any:
    return order * (order + 1) // 2


def order_of(dimension: int) -> int:
    """Rounded down, where the dimension is that of no triangle."""
    return (isqrt(8 * int(dimension) + 1) - 1) // 2


def place_of(i: Any, j: Any) -> Any:
    """Of entry (i, j) and of its mirror image. It works on arrays too."""
    return dimension_of(np.maximum(i, j)) + np.minimum(i, j)


def entry_at(places: Array) -> tuple[Array, Array]:
    """The row i and the column j <= i of each place."""
    i = ((np.sqrt(8 * places + 1) - 1) // 2).astype(np.int64)  # exact below 2^48
    return i, places - dimension_of(i)


def unpacked(triangles: Array) -> Array:
    """The symmetric matrices whose triangles run along the last axis."""
    index = np.arange(order_of(triangles.shape[-1]))
    return triangles[..., place_of(index[:, None], index)]


def packed(matrices: Array) -> Array:
    return matrices[(..., *np.tril_indices(matrices.shape[-1]))]
