"""Products of cones, and exact tests on all of their blocks at once."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from certsoc.exact import Array

NAMES = ("F", "L=", "L+", "L-", "Q", "QR")
FREE, ZERO, PLUS, MINUS, LORENTZ, ROTATED = range(6)
_DUAL = np.array([ZERO, FREE, PLUS, MINUS, LORENTZ, ROTATED], dtype=np.int8)


@dataclass(frozen=True, eq=False)
class Cones:
    """A product of blocks. Each coordinate of a linear cone is a block of its own.

    A block is proper unless it is free or zero. A vector v lies in a proper block exactly when its head and its
    determinant v'Jv are both nonnegative:

        cone   head      determinant
        L+     v         v^2
        L-     -v        v^2
        Q      v0        v0^2 - v1^2 - ...
        QR     v0 + v1   2 v0 v1 - v2^2 - ...

    The methods take arrays of numerators over any positive denominator.
    """

    kind: Array  # by coordinate
    first: Array  # by coordinate: does a block start here?

    @staticmethod
    def of(runs: Iterable[tuple[str, int]]) -> Cones:
        """From pairs such as ("L+", 4) and ("Q", 3), which the caller has validated."""
        runs = list(runs)
        sizes = np.array([size for _, size in runs], dtype=np.int64)
        kind = np.repeat(np.array([NAMES.index(name) for name, _ in runs], dtype=np.int8), sizes)
        first = kind < LORENTZ
        first[(np.cumsum(sizes) - sizes)[sizes > 0]] = True
        return Cones(kind, first)

    @staticmethod
    def linear(kind: Array) -> Cones:
        return Cones(np.asarray(kind, dtype=np.int8), np.ones(len(kind), dtype=bool))

    @staticmethod
    def join(parts: Sequence[Cones]) -> Cones:
        return Cones(np.concatenate([part.kind for part in parts]), np.concatenate([part.first for part in parts]))

    def __len__(self) -> int:
        return len(self.kind)

    def __getitem__(self, whole_blocks: Array | slice) -> Cones:
        return Cones(self.kind[whole_blocks], self.first[whole_blocks])

    def runs(self) -> list[tuple[str, int]]:
        """Pairs of name and dimension, with neighbouring linear blocks of one kind merged."""
        starts = np.flatnonzero(self.first & ((self.kind >= LORENTZ) | (np.diff(self.kind, prepend=-1) != 0)))
        names = [NAMES[kind] for kind in self.kind[starts].tolist()]
        return list(zip(names, np.diff(starts, append=len(self)).tolist(), strict=True))

    def dual(self) -> Cones:
        return Cones(_DUAL[self.kind], self.first)

    @cached_property
    def starts(self) -> Array:
        return np.flatnonzero(self.first)

    @cached_property
    def sizes(self) -> Array:
        return np.diff(self.starts, append=len(self))

    @cached_property
    def block(self) -> Array:
        """The block of each coordinate."""
        return np.cumsum(self.first) - 1

    @cached_property
    def proper(self) -> Array:
        """A mask of the blocks that are neither free nor zero."""
        return self.kind[self.starts] >= PLUS

    @cached_property
    def rotated(self) -> Array:
        """The first coordinate of each rotated cone."""
        return np.flatnonzero(self.first & (self.kind == ROTATED))

    @cached_property
    def tail(self) -> Array:
        """A mask of the coordinates that are no part of a head."""
        tail = ~self.first
        tail[self.rotated + 1] = False
        return tail

    def sums(self, values: Array) -> Array:
        return np.add.reduceat(values, self.starts)

    def any(self, mask: Array) -> Array:
        return np.logical_or.reduceat(mask, self.starts)

    def reflect(self, values: Array) -> Array:
        """J v. It sends a ray on the boundary of a cone to the one ray of the cone that is orthogonal to it."""
        reflected = values.copy()
        reflected[self.tail] = -values[self.tail]
        reflected[self.rotated], reflected[self.rotated + 1] = values[self.rotated + 1], values[self.rotated]
        return reflected

    def heads(self, values: Array) -> Array:
        heads = values[self.starts]
        negated = self.kind[self.starts] == MINUS
        heads[negated] = -heads[negated]
        heads[self.block[self.rotated]] += values[self.rotated + 1]
        return heads

    def determinants(self, values: Array) -> Array:
        return self.sums(values * self.reflect(values))

    def position(self, values: Array) -> Array:
        """By block: 1 in the (relative) interior, 0 on the boundary, -1 outside."""
        position = _signs(self.heads(values))
        curved = self.kind >= LORENTZ
        blocks = curved[self.starts]
        position[blocks] = np.minimum(position[blocks], _signs(self[curved].determinants(values[curved])))
        kind = self.kind[self.starts]
        return np.where(kind == FREE, 1, np.where(kind == ZERO, np.where(position == 0, 1, -1), position))


def _signs(values: Array) -> Array:
    return np.where(values > 0, 1, -values.astype(bool).astype(np.int8))
