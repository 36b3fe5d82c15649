"""The product of cones of several kinds, which is itself a cone. A new kind is a file, and an entry of `_KINDS`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from certsoc.exact import Array
from certsoc.model.cones import LORENTZ, MINUS, PLUS, PSD, PSD_DOUBLED, ROTATED, Cones
from certsoc.numerics.arithmetic import Arithmetic
from certsoc.search.algebra.cone import Cone, ConeScaling, Spectrum
from certsoc.search.algebra.second_order import second_order_cones
from certsoc.search.algebra.semidefinite import SemidefiniteCones

_KINDS: dict[int, Callable[[Cones], Cone]] = {
    LORENTZ: lambda cones: second_order_cones(cones.first),
    PSD: lambda cones: SemidefiniteCones(cones.first, 1),
    PSD_DOUBLED: lambda cones: SemidefiniteCones(cones.first, 2),
}


def product_cone(cones: Cones, block_is_x: Array) -> Cone:
    """For the proper cones of z, after `lorentz_map`. Half-lines and second-order cones are one part.

    Any other part has blocks of one kind, one size and one side.
    """
    kinds = cones.kind[cones.starts]
    is_second_order = (cones.sizes == 1) | np.isin(kinds, (PLUS, MINUS, LORENTZ, ROTATED))
    if is_second_order.all():
        return _KINDS[LORENTZ](cones)
    keys = np.column_stack([cones.sizes, kinds, block_is_x])
    keys[is_second_order] = 0, LORENTZ, 0
    parts = []
    for key in np.unique(keys, axis=0):
        is_chosen = (keys == key).all(axis=1)
        places = np.flatnonzero(cones.spread(is_chosen))
        span = slice(places[0], places[-1] + 1)  # which saves copies, if the places are consecutive
        cone = _KINDS[key[1]](cones[places])
        parts.append(Part(cone, span if span.stop - span.start == len(places) else places, np.flatnonzero(is_chosen)))
    return ProductCone(cones.first, parts)


class Part(NamedTuple):
    cone: Any  # a Cone, whose kind a reader may know
    places: Array | slice  # of its coordinates in the product
    blocks: Array


def semidefinite_parts(cone: Cone) -> list[Part]:
    parts = cone.parts if isinstance(cone, ProductCone) else []
    return [part for part in parts if isinstance(part.cone, SemidefiniteCones)]


class ProductCone(Cone):
    def __init__(self, first: Array, parts: list[Part]) -> None:
        super().__init__(first)
        self.parts, self._block_order = parts, np.argsort(np.concatenate([part.blocks for part in parts]))
        cones = [part.cone for part in parts]
        self.degree, self.centre = sum(cone.degree for cone in cones), self.joined(cone.centre for cone in cones)
        self.has_spectrum = all(cone.has_spectrum for cone in cones)
        self.start_shift = max(cone.start_shift for cone in cones)
        self.stretch = self.joined(np.ones(len(cone.first)) * cone.stretch for cone in cones)

    def joined(self, pieces: Iterable[Array]) -> Array:
        """One vector from those of the parts."""
        first, *_ = pieces = list(pieces)
        if len(pieces) == 1:
            return first
        result = np.empty((*first.shape[:-1], len(self.first)), dtype=first.dtype)
        for part, piece in zip(self.parts, pieces, strict=True):
            result[..., part.places] = piece
        return result

    def by_block(self, pieces: Iterable[Array]) -> Array:
        return np.concatenate(list(pieces))[self._block_order]

    def _measured(self, method: str, arithmetic: Arithmetic, v: Array, is_dual: Array) -> Iterator[Any]:
        return (getattr(cone, method)(arithmetic, v[places], is_dual[own]) for cone, places, own in self.parts)

    def inside(self, arithmetic: Arithmetic, v: Array, is_dual: Array) -> Array:
        return self.by_block(self._measured("inside", arithmetic, v, is_dual))

    def log2_margins(self, arithmetic: Arithmetic, v: Array, is_dual: Array) -> Array:
        return self.by_block(self._measured("log2_margins", arithmetic, v, is_dual))

    def log2_extremes(self, arithmetic: Arithmetic, v: Array, is_dual: Array) -> tuple[Array, Array]:
        smaller, larger = zip(*self._measured("log2_extremes", arithmetic, v, is_dual), strict=True)
        return self.by_block(smaller), self.by_block(larger)

    def rounding_errors(self, arithmetic: Arithmetic, z: Array, s: Array, log2_mu: float) -> Array:
        return self.by_block(cone.rounding_errors(arithmetic, z[at], s[at], log2_mu) for cone, at, _ in self.parts)

    def central_pair(self, v: Array, mu: float) -> tuple[Array, Array]:
        z, s = zip(*(cone.central_pair(v[at], mu) for cone, at, _ in self.parts), strict=True)
        return self.joined(z), self.joined(s)

    def scaling(self, arithmetic: Arithmetic, z: Array, s: Array) -> tuple[ProductScaling, Array]:
        scalings, points = zip(*(cone.scaling(arithmetic, z[at], s[at]) for cone, at, _ in self.parts), strict=True)
        return ProductScaling(self, scalings), self.joined(points)

    def inverse_steps(self, w: Any, point: Array, dz: Array, ds: Array) -> tuple[Array, Array]:
        of_z, of_s = zip(*(cone.inverse_steps(*each) for cone, *each in w.split(point, dz, ds)), strict=True)
        return self.by_block(of_z), self.by_block(of_s)

    def corrector(self, w: Any, point: Array, sigma: Array, dz: Array, ds: Array) -> Array:
        return self.joined(cone.corrector(*each) for cone, *each in w.split(point, sigma, dz, ds))

    def centrality_corrector(self, w: Any, point: Array, z: Array, s: Array, low: float, high: float) -> Array:
        return self.joined(cone.centrality_corrector(*each, low, high) for cone, *each in w.split(point, z, s))


@dataclass(frozen=True, eq=False)
class ProductScaling(ConeScaling):
    cone: ProductCone
    parts: tuple[Any, ...]  # the scaling of each part

    def split(self, *vectors: Array) -> Iterator[tuple[Any, ...]]:
        """For each part: its cone, its scaling, and its piece of each vector."""
        for (cone, places, _), w in zip(self.cone.parts, self.parts, strict=True):
            yield cone, w, *(v[..., places] for v in vectors)

    def __call__(self, v: Array) -> Array:
        return self.cone.joined(w(piece) for _, w, piece in self.split(v))

    def only_at(self, v: Array, wanted: Array) -> Array:
        return self.cone.joined(w.only_at(*pieces) for _, w, *pieces in self.split(v, wanted))

    def then_adjoint(self, v: Array) -> Array:
        return self.cone.joined(w.then_adjoint(piece) for _, w, piece in self.split(v))

    @cached_property
    def inverse(self) -> ProductScaling:
        return ProductScaling(self.cone, tuple(w.inverse for w in self.parts))

    @cached_property
    def adjoint(self) -> ProductScaling:
        return ProductScaling(self.cone, tuple(w.adjoint for w in self.parts))

    def inverted_on(self, chosen: Array) -> ProductScaling:
        pairs = zip(self.cone.parts, self.parts, strict=True)
        return ProductScaling(self.cone, tuple(w.inverted_on(chosen[part.blocks]) for part, w in pairs))

    def spectrum(self) -> Spectrum:
        h, high, low, f, g = zip(*(w.spectrum() for w in self.parts), strict=True)
        return Spectrum(*map(self.cone.by_block, (h, high, low)), *map(self.cone.joined, (f, g)))
