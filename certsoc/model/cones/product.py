"""A product of cones of any kinds."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import Any

import numpy as np

from certsoc.exact import Array
from certsoc.exact.work import spend
from certsoc.model.cones.kind import Blocks, Kind

# A kind's name as in CBF, that of its dual, and its class. Pickles hold places in this table, so add at its end.
_TABLE = (
    ("F", "L=", "linear.Free"),
    ("L=", "F", "linear.Zero"),
    ("L+", "L+", "linear.HalfLine"),
    ("L-", "L-", "linear.NegativeHalfLine"),
    ("Q", "Q", "second_order.SecondOrder"),
    ("QR", "QR", "second_order.Rotated"),
    ("PSD", "PSD*", "semidefinite.Semidefinite"),
    ("PSD*", "PSD", "semidefinite.DoubledSemidefinite"),
)
FREE, ZERO, PLUS, MINUS, LORENTZ, ROTATED, PSD, PSD_DOUBLED = range(8)  # up to MINUS they are linear
NAMES = tuple(name for name, _, _ in _TABLE)
_DUAL = np.array([NAMES.index(dual) for _, dual, _ in _TABLE], dtype=np.int8)


class _Kinds(dict[int, Kind]):
    """By place in the table. A kind's module loads when a problem first has it."""

    def __missing__(self, code: int) -> Kind:
        module, name = _TABLE[code][2].split(".")
        self[code] = getattr(import_module(f"certsoc.model.cones.{module}"), name)(NAMES[code])
        return self[code]


KINDS = _Kinds()


@dataclass(frozen=True, eq=False)
class Cones(Blocks):
    """Each coordinate of a linear cone is a block of its own. A block is proper unless it is free or zero.

    The methods that have namesakes in `Kind` are described there.
    """

    kind: Array  # by coordinate: its place in KINDS
    first: Array

    def __reduce__(self) -> tuple[Any, ...]:
        return Cones, (self.kind, self.first)

    @staticmethod
    def of(runs: Iterable[tuple[str, int]]) -> Cones:
        """From pairs such as ("L+", 4) and ("Q", 3), which the caller has validated."""
        runs = list(runs)
        sizes = np.array([size for _, size in runs], dtype=np.int64)
        kind = np.repeat(np.array([NAMES.index(name) for name, _ in runs], dtype=np.int8), sizes)
        first = kind <= MINUS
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
        is_start = self.first.copy()
        is_start[1:] &= self.curved[1:] | (self.kind[1:] != self.kind[:-1])
        runs = Blocks(is_start)
        return list(zip(map(NAMES.__getitem__, self.kind[runs.starts].tolist()), runs.sizes.tolist(), strict=True))

    def dual(self) -> Cones:
        return Cones(_DUAL[self.kind], self.first)

    @cached_property
    def proper(self) -> Array:
        """A mask of the blocks that are neither free nor zero."""
        return self.kind[self.starts] >= PLUS

    @cached_property
    def curved(self) -> Array:
        """A mask of the coordinates that are in no linear cone."""
        return self.kind > MINUS

    @cached_property
    def matrices(self) -> Array:
        """A mask of the coordinates that are in a semidefinite cone."""
        return self.having("is_matrix")

    def having(self, trait: str) -> Array:
        """A mask of the coordinates whose kind has this attribute set."""
        counts = np.bincount(self.kind).tolist()  # a kind that does not occur is not loaded
        has_trait = [count > 0 and getattr(KINDS[code], trait) for code, count in enumerate(counts)]
        return np.array(has_trait, dtype=bool)[self.kind]

    @cached_property
    def parts(self) -> list[tuple[Kind, Blocks, Array, Array]]:
        """For each kind that occurs: its blocks alone, and the places of their coordinates and of those blocks."""
        parts = []
        for code in np.bincount(self.kind).nonzero()[0].tolist():
            places = (self.kind == code).nonzero()[0]
            blocks = Blocks(self.first[places])
            parts.append((KINDS[code], blocks, places, self.block[places[blocks.starts]]))
        return parts

    def _gathered(self, method: str, dtype: Any, *arrays: Array, by_block: bool = False) -> Array:
        """Each kind's answer, by coordinate or by block. A kind pays for whatever costs more than signs and copies."""
        spend(20_000 * len(self.parts) + 80 * len(self))
        result = np.zeros(len(self.starts) if by_block else len(self), dtype=dtype)
        for kind, blocks, places, own in self.parts:
            result[own if by_block else places] = getattr(kind, method)(blocks, *(array[places] for array in arrays))
        return result

    def position(self, values: Array) -> Array:
        return self._gathered("position", np.int8, values, by_block=True)

    def position_on(self, inner: Array, values: Array) -> Array:
        return self._gathered("position_on", np.int8, inner, values, by_block=True)

    def ignores(self, inner: Array, values: Array) -> Array:
        return self._gathered("ignores", bool, inner, values, by_block=True)

    def exposed(self, values: Array) -> Array:
        return self._gathered("exposed", object, values)

    def narrowed(self, inner: Array, values: Array) -> Array:
        return self._gathered("narrowed", object, inner, values)

    def worst_case(self, values: Array, widths: Array) -> Array:
        return self._gathered("worst_case", object, values, widths)

    @cached_property
    def signs(self) -> Array:
        return self._gathered("signs", np.int8)

    @cached_property
    def centre(self) -> Array:
        return self._gathered("centre", np.int8)

    # Only kinds with `is_lorentz` have the next three, on which the paper's method is built.

    def heads(self, values: Array) -> Array:
        return self._gathered("heads", values.dtype, values, by_block=True)

    def determinants(self, values: Array) -> Array:
        return self._gathered("determinants", values.dtype, values, by_block=True)

    def reflect(self, values: Array) -> Array:
        return self._gathered("reflect", values.dtype, values)
