"""A program or its dual on the face that a chain of exposing vectors leaves, and the way back for multipliers."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from certsoc.checker.faces import expose
from certsoc.checker.rejection import Rejected
from certsoc.deadline import check_time
from certsoc.exact import Array, Matrix, Rational, Vector, power_of_two
from certsoc.model.certificate import Enclosure, Witness
from certsoc.model.cones import Cones
from certsoc.model.conic import Conic
from certsoc.model.faces import Face, Restriction
from certsoc.numerics.arithmetic.integers import affine, log2_of, log2_sizes
from certsoc.results.statistics import phase, progress
from certsoc.search.candidate import Candidate
from certsoc.search.faces.presolve import plain_exposing_vectors
from certsoc.search.transforms.stack import Transform

# In bits, by `strictly`. Each step of a chain can square the multiples that a matrix needs. A multiplier can do
# without them, since its certificate may hold the chain, and a point cannot.
_MOST_GROWTH = {False: 256, True: 20_000}
_DEAR_MATRICES = 10_000  # coordinates, from which the tests to find the least such multiple take seconds


@dataclass(frozen=True, eq=False)
class Reduction(Transform):
    """Facial reduction. The presolve is its first steps."""

    base: Conic
    faces: tuple[Face, ...]  # the whole cone, and then the face after each vector of the chain
    chain: tuple[Vector, ...] = ()
    farkas: Witness | None = None  # a multiplier of `conic` that proves it infeasible

    @staticmethod
    def of(conic: Conic) -> Reduction:
        return Reduction(conic, (Face.whole(len(conic.cones)),))

    @cached_property
    def restriction(self) -> Restriction:
        return self.faces[-1].restrict(self.base)

    @cached_property
    def conic(self) -> Conic:
        return self.restriction.conic if self.chain else self.base

    @property
    def sources(self) -> Array:
        return np.concatenate([self.restriction.variables, len(self.base.c) + self.restriction.rows])

    def along(self, y: Vector) -> Reduction | None:
        """One step further by a multiplier of `conic`, or None if it proves nothing."""
        base, face, original = self.base, self.faces[-1], self.restriction.y(y) if self.chain else y
        try:
            narrower = expose(base.cones.dual(), face, base.multipliers(original))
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
    def presolved_dual(self) -> Reduction:
        return Reduction.of(self.conic.dual).presolved()

    def undo(self, candidate: Candidate) -> Candidate:
        """Multipliers do without the chain where adding multiples of it brings them into the whole cones."""
        if not self.chain:
            return candidate
        back, y, near_y, faces = self.restriction.x, candidate.y, candidate.multipliers, self.chain
        if near_y is not None:
            near_y, is_plain = self._dual_point(near_y, is_ray=candidate.claim == "infeasible")
            if isinstance(y, Vector):
                y, faces = near_y, () if is_plain else self.chain
        return replace(
            candidate,
            x=None if candidate.x is None else on_face(self.restriction, candidate.x),
            near_x=back(candidate.near_x) if isinstance(candidate.x, Enclosure) and candidate.near_x else None,
            ray=None if candidate.ray is None else on_face(self.restriction, candidate.ray),
            directions=tuple(map(back, candidate.directions)),
            y=y,
            near_y=near_y,
            faces=() if y is None else faces,
        )

    def _dual_point(self, point: Vector, *, is_ray: bool) -> tuple[Vector, bool]:
        """With a quadratic objective, a point of the dual holds y and then the point p of the tangent."""
        base, m = self.base, len(self.base.b)
        if is_ray or base.q is None:
            return self.multiplier(point, Vector.zeros(len(base.c)) if is_ray else base.c)
        p = self.restriction.x(point[m:])
        y, is_plain = self.multiplier(point[:m], affine(base.q, p, base.c))
        return Vector.join([y, p]), is_plain

    def multiplier(self, y: Vector, c: Vector, *, strictly: bool = False) -> tuple[Vector, bool]:
        """From a multiplier of `conic` to one of `base`, by `with_chain_added`."""
        return self.with_chain_added(self.restriction.y(y), c, strictly=strictly) if self.chain else (y, True)

    def with_chain_added(self, y: Vector, c: Vector, *, strictly: bool = False) -> tuple[Vector, bool]:
        """Adds multiples of the exposing vectors, which leave b'y as it is, until y is dual feasible for `base`.

        Returns y, and whether (c - A'y, y) then lies in the dual cones, equations apart. It always does if it lay
        strictly inside those of the face.
        """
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


@dataclass(frozen=True, eq=False)
class DualReduction(Transform):
    """Facial reduction of the dual. The program stays as it is, and its multipliers are points on that face."""

    conic: Conic
    reduction: Reduction  # of its dual

    @property
    def dual(self) -> Conic:
        return self.reduction.conic

    def undo(self, candidate: Candidate) -> Candidate:
        whole = self.reduction.undo(Candidate(x=candidate.y, near_x=candidate.near_y))
        return replace(candidate, y=whole.x, near_y=whole.near_x)


@dataclass(frozen=True, eq=False)
class Relaxation(Transform):
    """The program whose dual is the reduced one, so that an interior-point method sees a primal-dual pair.

    A restriction of the dual is a relaxation of the program. Only iterates are undone: points that are strictly
    inside, and not yet rounded.
    """

    below: DualReduction

    @cached_property
    def conic(self) -> Conic:
        base, dual, (m, n) = self.below.conic, self.below.dual, self.below.conic.a.shape
        if not self.below.reduction.chain:
            return base
        q = base.q and base.q.congruent(self._mixing)
        a = dual.a if q is None else dual.a.select(np.arange(n), np.arange(m))
        return Conic(-a.T, dual.c[:m], dual.b, dual.rows.dual(), dual.variables[:m].dual(), q)

    @cached_property
    def _mixing(self) -> Matrix:
        """A point z of `conic` is the point z + mixing z of the program below."""
        restriction = self.below.reduction.restriction
        identity = Matrix.identity(len(restriction.rows))
        return (identity - restriction.on_rows.T).select(identity.row, restriction.rows) - identity

    @property
    def sources(self) -> Array:
        """The variables and rows of the dual are the rows and variables of the program."""
        (m, n), restriction = self.conic.a.shape, self.below.reduction.restriction
        return np.concatenate([restriction.rows, n + restriction.variables[:m]])

    def undo(self, candidate: Candidate) -> Candidate:
        reduction, x, y = self.below.reduction, candidate.point, candidate.multipliers
        if x is not None:  # it is a multiplier of the dual
            x = reduction.multiplier(x, reduction.base.c, strictly=True)[0]
        if y is not None and self.conic.q is not None and reduction.chain:
            m = len(self.conic.b)
            y = Vector.join([y[:m], y[m:] + self._mixing @ y[m:]])  # with Q, y ends with the point of the tangent
        return replace(candidate, x=x, y=y)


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
