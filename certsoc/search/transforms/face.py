"""A program on the face that a chain of exposing vectors leaves, and the way back for its multipliers."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from certsoc.checker.membership import expose
from certsoc.checker.report import Rejected
from certsoc.deadline import check_time
from certsoc.exact import Array, Rational, Vector, power_of_two
from certsoc.model.certificate import Enclosure, Witness
from certsoc.model.cones import Cones
from certsoc.model.conic import Conic, Face, Restriction
from certsoc.numerics.arithmetic.dyadic import log2_of, log2_sizes
from certsoc.numerics.arithmetic.integers import affine
from certsoc.results.statistics import phase, progress
from certsoc.search.faces.presolve import plain_exposing_vectors

# In bits, by `strictly`. Each step of a chain can square the multiples that a matrix needs. A multiplier can do
# without them, since its certificate may hold the chain, and a point cannot.
_MOST_GROWTH = {False: 256, True: 20_000}
_DEAR_MATRICES = 10_000  # coordinates, from which the tests to find the least such multiple take seconds


@dataclass(frozen=True, eq=False)
class Reduction:
    base: Conic
    faces: tuple[Face, ...]  # the whole cone, and then the face after each vector of the chain
    chain: tuple[Vector, ...] = ()
    farkas: Witness | None = None  # a multiplier of `conic` that proves it infeasible

    @staticmethod
    def of(conic: Conic) -> Reduction:
        return Reduction(conic, (Face.whole(len(conic.cones)),))

    @cached_property
    def restriction(self) -> Restriction:
        return self.base.restrict(self.faces[-1])

    @property
    def conic(self) -> Conic:
        return self.restriction.conic if self.chain else self.base

    def along(self, y: Vector) -> Reduction | None:
        """One step further by a multiplier of `conic`, or None if it proves nothing."""
        base, face, original = self.base, self.faces[-1], self.restriction.y(y) if self.chain else y
        try:
            narrower = expose(base.cones.dual(), face, base.multipliers(original), str)
        except Rejected:
            return None
        if (offset := base.b.dot(original)) < 0:
            return replace(self, farkas=y)
        if offset > 0 or (np.array_equal(narrower.cut, face.cut) and np.array_equal(narrower.ray, face.ray)):
            return None
        return Reduction(base, (*self.faces, narrower), (*self.chain, original))

    def presolved(self, *, opposites_only: bool = False) -> Reduction:
        """As far as the vectors that can be read off the rows go."""
        reduction = self
        with phase("presolve"):
            while reduction.farkas is None:
                progress("presolve")
                steps = map(reduction.along, plain_exposing_vectors(reduction.conic, opposites_only=opposites_only))
                if (further := next(filter(None, steps), None)) is None:
                    break
                reduction = further
        return reduction

    @cached_property
    def dual(self) -> Reduction:
        """The dual of `conic`, presolved."""
        return Reduction.of(self.conic.dual).presolved()

    def lifted(self, y: Vector, c: Vector, *, strictly: bool = False) -> tuple[Vector, bool]:
        """Adds multiples of the chain to a multiplier of `conic`, which leaves b'y as it is.

        Also says whether (c - A'y, y) then lies in the dual cones of `base`, equations apart. It always does if it
        lay strictly inside those of `conic`.
        """
        if not self.chain:
            return y, True
        return self.topped_up(self.restriction.y(y), c, strictly=strictly)

    def lifted_dual(self, point: Vector) -> tuple[Vector, bool]:
        """The same for a point of the dual of `conic`, which with a quadratic objective holds y and then p."""
        if self.base.q is None or not self.chain:
            return self.lifted(point, self.base.c)
        m = len(self.base.b)
        p = self.x(point[m:])
        y, is_plain = self.lifted(point[:m], affine(self.base.q, p, self.base.c))
        return Vector.join([y, p]), is_plain

    def topped_up(self, y: Vector, c: Vector, *, strictly: bool = False) -> tuple[Vector, bool]:
        """The same for a y that is already in the coordinates of `base`."""
        base, cones = self.base, self.base.cones.dual()
        values, inside = Vector.join([affine(base.a.T, -y, c), y]), True
        given, ceiling = y, log2_sizes(values).max(initial=0) + _MOST_GROWTH[strictly]
        for face, narrower, step in zip(self.faces[-2::-1], self.faces[:0:-1], self.chain[::-1], strict=True):
            gain = base.multipliers(step)
            touched = cones.proper & cones.any(gain.nonzero())
            index = np.flatnonzero(touched[cones.block])
            part = Face(face.cut[index], face.ray[index])
            multiple = _multiple(cones[index], part, narrower.ray[index], values[index], gain[index], strictly)
            if cones.matrices.any() and log2_of(multiple) > ceiling:
                return given, False
            values, y = values + gain * multiple, y + step * multiple
            inside = inside and bool((_position(cones, face, values)[cones.proper] >= strictly).all())
        return y, inside

    def x(self, x: Vector) -> Vector:
        return self.restriction.x(x) if self.chain else x

    def point(self, witness: Witness) -> Witness:
        """From a feasible point of `conic` to one of `base`."""
        return on_face(self.restriction, witness) if self.chain else witness


def centre_of(witness: Witness) -> Vector:
    return witness.centre if isinstance(witness, Enclosure) else witness


def on_face(restriction: Restriction, witness: Witness) -> Witness:
    if isinstance(witness, Enclosure):
        cut = np.flatnonzero(restriction.face.cut)
        return replace(witness, cut=cut, ray=Vector.of(restriction.face.ray[cut]))
    return restriction.x(witness)


def _position(cones: Cones, face: Face, values: Vector) -> Array:
    """`Cones.position` for the cones that are dual to a face of their duals."""
    whole = cones.position(np.where(face.cut, 0, values.num))
    return np.where(face.cut[cones.starts], cones.position_on(face.ray, values.num), whole)


def _multiple(cones: Cones, face: Face, narrower: Array, values: Vector, gain: Vector, strictly: bool) -> Rational:
    """A t, not needlessly large, for which values + t gain is inside on every block where some t does that."""
    # No multiple helps on a block where the values fail on the face that the gain is orthogonal to.
    hopeless = cones.position_on(narrower, values.num) <= 0
    if (hopeless | (_position(cones, face, values) >= strictly)).all():
        return 0
    first = round((log2_sizes(values).max() if values.nonzero().any() else 0) - log2_sizes(gain).max())

    def suffices(excess: int) -> bool:
        check_time()
        return bool((hopeless | (_position(cones, face, values + gain * power_of_two(first + excess)) > 0)).all())

    low, high = -1, 0
    while not suffices(high):
        low, high = high, 2 * high + 1
    while high - low > (16 if len(cones) > _DEAR_MATRICES else 1) and cones.matrices.any():
        middle = (low + high) // 2
        low, high = (low, middle) if suffices(middle) else (middle, high)
    return power_of_two(first + high + 1)
