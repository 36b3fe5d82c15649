"""Equilibration within second-order cones, which no diagonal scaling can do.

A hyperbolic rotation maps the cone onto itself, and multiplies one eigenvalue by t and the other by 1/t. In coordinates
that are stretched so, most rows of the matrix meet the block in a piece that lies close to one ray on its
boundary. The rotation that spreads the pieces out again costs nothing in the answer. It divides the condition of
the scaling by t^4.
"""

import numpy as np

from certsoc.exact import Array, Matrix, Vector
from certsoc.model.cones import LORENTZ, Cones
from certsoc.model.conic import Conic
from certsoc.numerics.arithmetic import FLOAT64
from certsoc.numerics.arithmetic.integers import entry_sizes, times_powers_of_two

_LARGEST = 32  # dimension of a block that is turned, since its pieces fill in
_FLAT = 2.0**-44, 2.0**-4  # |det| over the squared length, of a piece that is near the boundary and not on it
_LEAST_PIECES, _FLAT_SHARE = 3, 0.25  # that make a block worth a closer look
_MOST_STEPS = 60
_COSH = 3.0, 2.0**22  # of a rotation that is worth making, and that float64 can find


def with_boosts(conic: Conic, weights: tuple[Matrix | None, Matrix | None]) -> tuple[Matrix | None, Matrix | None]:
    """Adds I - G, for the rotations G, to what is taken from the rows of a program and from those of its dual."""

    def added(given: Matrix | None, cones: Cones, is_rows: bool) -> Matrix | None:
        if not cones.curved.any() or (boosts := boost_weights(conic.a.T if is_rows else conic.a, cones)) is None:
            return given
        return boosts if given is None else given + boosts

    return added(weights[0], conic.rows, True), added(weights[1], conic.variables, False)


def boost_weights(a: Matrix, cones: Cones) -> Matrix | None:
    """I - G, for the symmetric G that turns back the stretched blocks of columns. None if there are none."""
    is_small = (cones.kind == LORENTZ) & cones.spread((cones.sizes > 1) & (cones.sizes <= _LARGEST))
    if not len(entries := np.flatnonzero(is_small[a.col])):
        return None
    col, sizes = a.col[entries], entry_sizes(a)[entries]
    is_new = np.diff(a.row[entries] * len(cones) + cones.block[col], prepend=-1) != 0
    starts, piece = np.flatnonzero(is_new), np.cumsum(is_new) - 1
    block, units = cones.block[col[starts]], np.rint(np.maximum.reduceat(sizes, starts)).astype(np.int64)
    squares = np.exp2(2 * (sizes - units[piece]))
    flatness = abs(2 * np.bincount(piece, squares * cones.first[col]) / np.bincount(piece, squares) - 1)
    flat, counts = (np.bincount(block, v, len(cones.starts)) for v in (np.digitize(flatness, _FLAT) == 1, None))
    is_suspect = (flat >= _LEAST_PIECES) & (flat > _FLAT_SHARE * counts)
    parts = []
    for size in np.unique(cones.sizes[is_suspect]).tolist():
        is_chosen = (is_suspect & (cones.sizes == size))[block]
        own = np.flatnonzero(is_chosen[piece])
        blocks, owner = np.unique(block[is_chosen], return_inverse=True)
        pieces = np.zeros((len(owner), size))
        places = (np.cumsum(is_chosen) - 1)[piece[own]], col[own] - cones.starts[block[piece[own]]]
        pieces[places] = FLOAT64.array(a.entries[entries[own]], -units[piece[own]])
        centres = _centres(pieces, owner, len(blocks))
        if (is_kept := np.digitize(centres[:, 0], _COSH) == 1).any():
            parts.append(_identity_less_rotations(centres[is_kept], cones.starts[blocks[is_kept]], len(cones)))
    return sum(parts[1:], parts[0]) if parts else None


def _centres(pieces: Array, owner: Array, count: int) -> Array:
    """For each block G e, where the pieces times G lean to no side. It is e where that is not reached.

    With the pieces at unit length, and n the side that they lean to, a step evens out the sums of (a0 +- n'a1)^2.
    """

    def sums(values: Array) -> Array:
        return np.bincount(owner, values, count)

    def rotated(v: Array, n: Array, t: Array) -> Array:
        along = np.einsum("ij,ij->i", v[:, 1:], n)
        up, down = (v[:, 0] + along) * t / 2, (v[:, 0] - along) / t / 2
        return np.column_stack([up + down, v[:, 1:] + n * (up - down - along)[:, None]])

    steps = []
    for _ in range(_MOST_STEPS):
        pieces = pieces / np.linalg.norm(pieces, axis=1, keepdims=True)
        lean = np.column_stack([sums(pieces[:, 0] * tail) for tail in pieces.T[1:]])
        n = lean / (np.linalg.norm(lean, axis=1, keepdims=True) + 1e-300)
        along = np.einsum("ij,ij->i", pieces[:, 1:], n[owner])
        t = ((sums((pieces[:, 0] - along) ** 2) + 1e-6) / (sums((pieces[:, 0] + along) ** 2) + 1e-6)) ** 0.25
        pieces = rotated(pieces, n[owner], t[owner])
        steps.append((n, t))
        if (is_even := t > 0.97).all():
            break
    centres = identity = np.eye(pieces.shape[1])[[0] * count]
    for n, t in reversed(steps):
        centres = rotated(centres, n, t)
    return np.where(is_even[:, None], centres, identity)


def _identity_less_rotations(centres: Array, starts: Array, length: int) -> Matrix:
    """2aa' - det(a) J is an automorphism for any a inside the cone, and a = e + w gives one that takes e along w."""
    size = centres.shape[1]
    a = np.rint(16 * (centres + np.eye(size)[0])).astype(np.int64)
    signs = 2 * np.eye(size, dtype=np.int64)[0] - 1
    determinants = (a * a) @ signs
    exponents = np.rint(np.log2(determinants)).astype(np.int64)
    rotations = 2 * a[:, :, None] * a[:, None, :] - determinants[:, None, None] * np.diag(signs)
    values = (np.eye(size, dtype=np.int64) << exponents[:, None, None]) - rotations
    block, row, col = np.nonzero(values)
    entries = times_powers_of_two(Vector(values[block, row, col].astype(object)), -exponents[block])
    return Matrix.of((length, length), starts[block] + row, starts[block] + col, entries)
