"""Checks that a program has a feasible point near a centre. docs/certificates.md has the proof."""

from typing import Any

import numpy as np
from gmpy2 import mpq

from certsoc.checker.definite import singular_values_exceed
from certsoc.checker.rejection import Rejected, require, require_inside, require_length, within
from certsoc.exact import Array, Matrix, Rational, Vector, power_of_two
from certsoc.exact.counted import total
from certsoc.model.certificate import Enclosure, Witness
from certsoc.model.cones import KINDS, Cones
from certsoc.model.conic import Conic
from certsoc.model.faces import Face

RANGE = 240  # moving entries and their scales lie within 2^-RANGE and 2^RANGE, so scaling them is exact in float64


def require_enclosed(
    conic: Conic, witness: Witness, strictly: bool, robust: Rational
) -> tuple[Cones, Vector, Rational]:
    """Returns the cones on the enclosure's face, the worst case of the forms there, and a bound on the objective."""
    require(not conic.quadratic_rows, "ENCLOSED_QUADRATICS")
    enclosure = unmoved(witness) if isinstance(witness, Vector) else witness
    require_length(enclosure.ray, len(enclosure.cut), "ray")
    mixes = enclosure.ray.nonzero().any() or len(enclosure.combined) or enclosure.mixing is not None
    require(not (robust and mixes), "ROBUST_MIXES")
    if len(enclosure.cut):
        require(not strictly, "STRICT_ON_FACE")
        conic = _face(conic.cones, enclosure).restrict(conic).conic
    values = _worst_case(conic, enclosure, robust)
    with within("WORST_CASE"):
        require_inside(conic.cones, values, strictly=strictly)
    return conic.cones, values, objective_bound(conic, enclosure, robust)


def unfixed(conic: Conic, enclosure: Enclosure) -> Array:
    """A mask of the variables that a move or a ray may change. In the others the point is its centre."""
    on_ray = conic.cones.any(enclosure.ray.scatter(enclosure.cut, len(conic.cones)).nonzero())
    loose = conic.cones.spread(on_ray)[: len(conic.c)]
    loose[enclosure.moving] = True
    if enclosure.mixing is not None:
        loose[enclosure.mixing.row] = True
    return loose


def unmoved(point: Vector) -> Enclosure:
    none, nothing = np.zeros(0, dtype=np.int64), Vector.zeros(0)
    return Enclosure(point, none, nothing, none, none, none, none.reshape(0, 2), nothing, mpq(1), mpq(0))


def half_widths(enclosure: Enclosure) -> Vector:
    """How far each variable may lie from the centre."""
    exponents, place = np.unique(enclosure.scales, return_inverse=True)
    steps = Vector.of(map(power_of_two, exponents)) * enclosure.radius
    widths = steps[place].scatter(enclosure.moving, len(enclosure.centre))
    return widths if enclosure.mixing is None else widths + abs(enclosure.mixing) @ widths


def objective_bound(conic: Conic, enclosure: Enclosure, robust: Rational = 0) -> Rational:
    """f(x + d) = f(x) + f'(x) d + d'Qd/2, and no entry of d exceeds its half-width."""
    x, gradient, widths = enclosure.centre, conic.gradient(enclosure.centre), half_widths(enclosure)
    bound = (conic.c + gradient).dot(x) / 2 if conic.q else conic.c.dot(x)
    bound += widths.dot(abs(gradient))
    if conic.q:
        bound += conic.q.entries.largest() * (mpq(total(widths.num[np.unique(conic.q.row)])) / widths.den) ** 2 / 2
    if robust:
        farthest = abs(x) + widths
        bound += robust * (farthest.dot(abs(conic.c)) + (farthest.dot(abs(conic.q) @ farthest) / 2 if conic.q else 0))
    return bound


def _mask(indices: Array, size: int, field: str) -> Array:
    require(np.all(np.diff(indices, prepend=-1, append=size) > 0), "NOT_INCREASING", field=field, size=size)
    mask = np.zeros(size, dtype=bool)
    mask[indices] = True
    return mask


def _face(cones: Cones, enclosure: Enclosure) -> Face:
    cut = _mask(enclosure.cut, len(cones), "cut")
    require(np.array_equal(cut, cones.any(cut)[cones.block]), "CUT_SPLITS_BLOCK")
    ray = enclosure.ray.scatter(enclosure.cut, len(cones))
    require(np.all(cones.curved[ray.nonzero()]), "RAY_IN_LINEAR_CONE")
    with within("RAY"):
        require_inside(cones, ray)
    return Face(cut, ray.num)


def _worst_case(conic: Conic, enclosure: Enclosure, robust: Rational) -> Vector:
    """Forms that lie in the cones only if those of the enclosed point do.

    The point is centre + (I + mixing) S d, where S holds the scales and d is the shortest solution of the equations.
    """
    m, n = conic.a.shape
    require_length(enclosure.centre, n, "CENTRE")
    moving, solved = _mask(enclosure.moving, n, "moving"), _mask(enclosure.equations, m, "equations")
    require(len(enclosure.scales) == len(enclosure.moving), "SCALES_MISSING")
    require(np.all(abs(enclosure.scales) <= RANGE), "SCALE_OUT_OF_RANGE")
    require(enclosure.radius >= 0, "NEGATIVE_RADIUS")
    # A diagonal entry that is held at zero could not make up for the errors in its row.
    if len(coupled := conic.rows.kind[solved & ~conic.rows.having("is_separable")]):
        raise Rejected("EQUATION_IN_BLOCK", family=KINDS[coupled[0]].family)
    units = np.zeros(n)
    units[moving] = np.ldexp(1.0, enclosure.scales)

    conic = _combine(conic, enclosure, solved)
    values, slopes, spread = conic.forms(enclosure.centre), conic.a, units
    if (mixing := enclosure.mixing) is not None:
        require(mixing.shape == (n, n), "MIXING_SHAPE")
        slopes, spread = slopes + slopes.times(mixing), units + abs(_scaled(mixing, units)).sum(axis=1)
    scaled = _scaled(slopes, units)
    doubt = (abs(conic.a) @ abs(enclosure.centre) + abs(conic.b)) * robust if robust else Vector.zeros(m)
    if solved.any():
        residual = abs(values[n + enclosure.equations]) + doubt[enclosure.equations]
        _require_solution(scaled[enclosure.equations], residual, enclosure, robust)

    # No entry of d exceeds the radius, so a form moves by at most the radius times the 1-norm of its scaled row.
    # The factor covers the rounding of a float sum of up to 2^31 terms.
    norms = np.concatenate([spread, abs(scaled).sum(axis=1)])
    widths = Vector.from_floats(norms * (1 + 2.0**-20)) * (enclosure.radius * (1 + robust))
    both = Vector.join([values, widths + Vector.join([Vector.zeros(n), doubt]) if robust else widths])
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
    require(np.all((enclosure.combined >= 0) & (enclosure.combined < len(solved))), "COMBINED_NO_ROW")
    rows, equations = enclosure.combined.T
    require(solved[equations].all(), "COMBINED_NO_EQUATION")
    weights = Matrix.of((len(solved), len(solved)), rows, equations, enclosure.weights)
    return conic.combined(weights)


def _scaled(matrix: Matrix, units: Array) -> Any:
    """The matrix times S in float64, each entry within a relative 2^-50."""
    from scipy.sparse import csr_array

    moving = matrix.keep(units[matrix.col] > 0)
    entries = moving.entries.floats()  # not the cached `Matrix.floats`, which the search has had in its hands
    require(np.all((abs(entries) >= 2.0**-RANGE) & (abs(entries) <= 2.0**RANGE)), "ENTRY_OUT_OF_RANGE")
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
    require(equations.shape[0] <= len(enclosure.moving), "TOO_MANY_EQUATIONS")
    require(mpq(1, 2**100) <= enclosure.sigma <= 2**100, "SIGMA_OUT_OF_RANGE")
    units = row_units(equations)
    residual = residual * Vector.from_floats(units)
    is_small = residual.dot(residual) <= (enclosure.sigma * enclosure.radius) ** 2
    require(is_small, "RESIDUAL_TOO_LARGE", radius=enclosure.radius)
    equations = equations.copy()
    equations.data *= units[_rows_of(equations)]
    doubt = robust * mpq(norm_bound(equations)) if robust else 0
    is_proved = singular_values_exceed(equations, float(enclosure.sigma + doubt))
    require(is_proved, "SIGMA_NOT_PROVED", sigma=enclosure.sigma)
