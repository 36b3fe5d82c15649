"""Checks that a program has a feasible point: one written out, or one enclosed near a centre."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from gmpy2 import mpq

from certsoc.checker.membership import Names, prefixed, require_inside, require_length
from certsoc.checker.report import require
from certsoc.checker.singular import singular_values_exceed
from certsoc.exact import Array, Matrix, Rational, Vector, power_of_two
from certsoc.exact.counted import total
from certsoc.exact.numerals import approximate_text
from certsoc.model.certificate import Enclosure, Witness
from certsoc.model.cones import Cones
from certsoc.model.conic import Conic, Face

RANGE = 240  # moving entries and their scales lie within 2^-RANGE and 2^RANGE, so scaling them is exact in float64


@dataclass(frozen=True)
class Feasible:
    """What is proved about the point."""

    objective: Rational  # its objective is at most this
    nonzero: bool  # if true, it is nonzero in some proper block


def require_feasible(
    conic: Conic, witness: Witness, names: Names, *, strictly: bool = False, robust: Rational = 0
) -> Feasible:
    """With `robust`, every program whose numbers are within that share of these has such a point."""
    if isinstance(witness, Vector) and not robust:
        require_length(witness, len(conic.c), "the vector")
        values, objective = conic.forms(witness), conic.objective(witness)
    else:
        require(not conic.quadratic_rows, "an enclosure needs the quadratic rows as squares")
        witness = unmoved(witness) if isinstance(witness, Vector) else witness
        require_length(witness.ray, len(witness.cut), "ray")
        mixes = witness.ray.nonzero().any() or len(witness.combined) or witness.mixing is not None
        require(not (robust and mixes), "a robust enclosure can have no ray and no combined rows or mixing")
        if len(witness.cut):
            require(not strictly, "a point on a face is not strictly inside")
            conic = conic.restrict(_face(conic.cones, witness, names)).conic
        values = _worst_case(conic, witness, robust)
        objective = objective_bound(conic, witness, robust)
        names = prefixed("the enclosure's worst case of", names)
    require_inside(conic.cones, values, names, strictly=strictly)
    return Feasible(objective, bool((conic.cones.proper & conic.cones.any(values.nonzero())).any()))


def unmoved(point: Vector) -> Enclosure:
    none, nothing = np.zeros(0, dtype=np.int64), Vector.zeros(0)
    return Enclosure(point, none, nothing, none, none, none, none.reshape(0, 2), nothing, mpq(1), mpq(0))


def reach_of(enclosure: Enclosure) -> Vector:
    """How far each variable may lie from the centre."""
    exponents, place = np.unique(enclosure.scales, return_inverse=True)
    steps = Vector.of(map(power_of_two, exponents)) * enclosure.radius
    reach = steps[place].scatter(enclosure.moving, len(enclosure.centre))
    return reach if enclosure.mixing is None else reach + abs(enclosure.mixing) @ reach


def objective_bound(conic: Conic, enclosure: Enclosure, robust: Rational = 0) -> Rational:
    """f(x + d) = f(x) + f'(x) d + d'Qd/2, and no entry of d exceeds its reach."""
    x, gradient, reach = enclosure.centre, conic.gradient(enclosure.centre), reach_of(enclosure)
    bound = (conic.c + gradient).dot(x) / 2 if conic.q else conic.c.dot(x)
    bound += reach.dot(abs(gradient))
    if conic.q:
        bound += conic.q.entries.largest() * (mpq(total(reach.num[np.unique(conic.q.row)])) / reach.den) ** 2 / 2
    if robust:
        farthest = abs(x) + reach
        bound += robust * (farthest.dot(abs(conic.c)) + (farthest.dot(abs(conic.q) @ farthest) / 2 if conic.q else 0))
    return bound


def _mask(indices: Array, size: int, name: str) -> Array:
    require(np.all(np.diff(indices, prepend=-1, append=size) > 0), f"{name} must be increasing indices below {size}")
    mask = np.zeros(size, dtype=bool)
    mask[indices] = True
    return mask


def _face(cones: Cones, enclosure: Enclosure, names: Names) -> Face:
    cut = _mask(enclosure.cut, len(cones), "cut")
    require(np.array_equal(cut, cones.any(cut)[cones.block]), "cut must hold whole blocks")
    ray = enclosure.ray.scatter(enclosure.cut, len(cones))
    require(np.all(cones.curved[ray.nonzero()]), "only a second-order cone, or a matrix, can be cut to a ray")
    require_inside(cones, ray, lambda form: f"the ray of {names(form)}")
    return Face(cut, ray.num)


def _worst_case(conic: Conic, enclosure: Enclosure, robust: Rational) -> Vector:
    """Forms that lie in the cones only if those of the enclosed point do.

    The point is centre + (I + mixing) S d, where S holds the scales and d is the shortest solution of the equations.
    """
    m, n = conic.a.shape
    require_length(enclosure.centre, n, "the centre")
    moving, solved = _mask(enclosure.moving, n, "moving"), _mask(enclosure.equations, m, "equations")
    require(len(enclosure.scales) == len(enclosure.moving), "each moving variable needs one scale")
    require(np.all(abs(enclosure.scales) <= RANGE), "a scale is out of range")
    require(enclosure.radius >= 0, "the radius is negative")
    # A diagonal entry that is held at zero could not make up for the reach of its row.
    require(not conic.rows.matrices[solved].any(), "an entry of a semidefinite block cannot be one of the equations")
    units = np.zeros(n)
    units[moving] = np.ldexp(1.0, enclosure.scales)

    conic = _combine(conic, enclosure, solved)
    values, slopes, spread = conic.forms(enclosure.centre), conic.a, units
    if (mixing := enclosure.mixing) is not None:
        require(mixing.shape == (n, n), "mixing has the wrong shape")
        slopes, spread = slopes + slopes.times(mixing), units + abs(_scaled(mixing, units)).sum(axis=1)
    scaled = _scaled(slopes, units)
    doubt = (abs(conic.a) @ abs(enclosure.centre) + abs(conic.b)) * robust if robust else Vector.zeros(m)
    if solved.any():
        residual = abs(values[n + enclosure.equations]) + doubt[enclosure.equations]
        _require_solution(scaled[enclosure.equations], residual, enclosure, robust)

    # No entry of d exceeds the radius, so a form moves by at most the radius times the 1-norm of its scaled row.
    # The factor covers the rounding of a float sum of up to 2^31 terms.
    norms = np.concatenate([spread, abs(scaled).sum(axis=1)])
    reach = Vector.from_floats(norms * (1 + 2.0**-20)) * (enclosure.radius * (1 + robust))
    both = Vector.join([values, reach + Vector.join([Vector.zeros(n), doubt]) if robust else reach])
    worst = Vector(conic.cones.worst_case(*np.split(both.num, 2)), both.den)
    worst.num[n + enclosure.equations] = 0
    return worst


def _combine(conic: Conic, enclosure: Enclosure, solved: Array) -> Conic:
    """Takes multiples of the equations from rows, which changes no row where the equations hold.

    The equations may themselves change. They are then proved to be independent, so they still imply the old ones.
    """
    if not len(enclosure.combined) and not len(enclosure.weights):
        return conic
    require_length(enclosure.weights, len(enclosure.combined), "weights")
    require(np.all((enclosure.combined >= 0) & (enclosure.combined < len(solved))), "combined names no row")
    rows, equations = enclosure.combined.T
    require(solved[equations].all(), "combined may take only equations from rows")
    weights = Matrix.of((len(solved), len(solved)), rows, equations, enclosure.weights)
    return conic.combined(weights)


def _scaled(matrix: Matrix, units: Array) -> Any:
    """The matrix times S in float64, each entry within a relative 2^-50."""
    from scipy.sparse import csr_array

    moving = matrix.keep(units[matrix.col] > 0)
    entries = moving.entries.floats()  # not the cached `Matrix.floats`, which the search has had in its hands
    require(np.all((abs(entries) >= 2.0**-RANGE) & (abs(entries) <= 2.0**RANGE)), "a moving entry is out of range")
    return csr_array((entries * units[moving.col], moving.col, moving.pointers), shape=matrix.shape)


def row_units(equations: Any) -> Array:
    """The powers of two that bring the largest entry of each row into [1/2, 1)."""
    largest = np.zeros(equations.shape[0])
    np.maximum.at(largest, _rows_of(equations), abs(equations.data))
    return np.ldexp(1.0, -np.frexp(largest)[1])


def _rows_of(matrix: Any) -> Array:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def norm_bound(matrix: Any) -> float:
    """At least the 2-norm of the sizes of the entries, which is at most the largest sum of a row or a column."""
    return float(max(abs(matrix).sum(axis=axis).max() for axis in (0, 1))) * (1 + 2.0**-20)


def _require_solution(equations: Any, residual: Vector, enclosure: Enclosure, robust: Rational) -> None:
    """E d = -r has a solution with |d| <= |r| / sigma if sigma is below the singular values of a wide E."""
    require(equations.shape[0] <= len(enclosure.moving), "there are more equations than moving variables")
    require(mpq(1, 2**100) <= enclosure.sigma <= 2**100, "sigma is out of range")
    units = row_units(equations)
    residual = residual * Vector.from_floats(units)
    require(
        residual.dot(residual) <= (enclosure.sigma * enclosure.radius) ** 2,
        f"the residual of the equations is too large for the radius {approximate_text(enclosure.radius)}",
    )
    equations = equations.copy()
    equations.data *= units[_rows_of(equations)]
    doubt = robust * mpq(norm_bound(equations)) if robust else 0
    require(
        singular_values_exceed(equations, float(enclosure.sigma + doubt)),
        f"the singular values of the equations are not proved to exceed {approximate_text(enclosure.sigma)}",
    )
