"""One rule for each claim about feasibility and optimal values. docs/certificates.md proves them."""

from fractions import Fraction

import numpy as np

from certsoc.checker.membership import Names, expose, prefixed, require_in_dual, require_length
from certsoc.checker.quadratic import require_convex
from certsoc.checker.report import Rejected, require
from certsoc.checker.witness import require_feasible
from certsoc.exact import Rational, Vector, fraction
from certsoc.exact.numerals import approximate_text, rational
from certsoc.model.certificate import Certificate, Witness
from certsoc.model.conic import Conic, Face


def dual_names(conic: Conic, names: Names) -> Names:
    """For the forms of the dual program: y, then c - A'y, then in the alternative -b'y. With Q, p follows y."""
    m, n = conic.a.shape
    if conic.q is not None:
        return lambda form: f"the multiplier of {names(form + n if form < m else (form - m) % n)}"
    return lambda form: "-b'y" if form == m + n else f"the multiplier of {names((form + n) % (m + n))}"


def integral(conic: Conic, x: Witness, integers: tuple[int, ...], names: Names) -> None:
    """For an x that has been accepted. An enclosed point has its centre's value where no move and no ray reaches."""
    centre, loose = x, np.zeros(len(conic.c), dtype=bool)
    if not isinstance(x, Vector):
        on_ray = conic.cones.any(x.ray.scatter(x.cut, len(conic.cones)).nonzero())
        centre, loose = x.centre, conic.cones.spread(on_ray)[: len(conic.c)]
        loose[x.moving] = True
        if x.mixing is not None:
            loose[x.mixing.row] = True
    assert isinstance(centre, Vector)
    for index in integers:
        require(not loose[index], f"the enclosure does not fix the integer {names(index)}")
        require(centre.at(index).denominator == 1, f"the integer {names(index)} is not whole")


def no_interior(conic: Conic, y: Witness, names: Names, robust: Rational = 0) -> None:
    found = require_feasible(conic.alternative(), y, dual_names(conic.without_objective, names), robust=robust)
    require(found.nonzero, "b'y is zero, and so are y and A'y on every cone other than F and L=")


def exposed_face(conic: Conic, chain: tuple[Vector, ...], names: Names) -> Face:
    """A face that holds every feasible point. Forms times multipliers are nonnegative and add up to b'y <= 0."""
    face = Face.whole(len(conic.cones))
    for step, y in enumerate(chain):
        require_length(y, len(conic.b), f"face {step}")
        require(conic.b.dot(y) <= 0, f"face {step} has b'y > 0")
        face = expose(conic.cones.dual(), face, conic.multipliers(y), prefixed(f"face {step}: multiplier of", names))
    return face


def infeasible(conic: Conic, chain: tuple[Vector, ...], y: Witness, names: Names, robust: Rational = 0) -> None:
    bound = lower_bound(conic.without_objective, chain, y, names, robust)
    require(bound > 0, f"b'y must be negative, and is {approximate_text(-bound)}")


def lower_bound(conic: Conic, chain: tuple[Vector, ...], y: Witness, names: Names, robust: Rational = 0) -> Rational:
    """A number below the objective at every feasible x, by weak duality on the face that the chain exposes.

    A quadratic objective must be convex. Then y ends with the point p at which its tangent is taken.
    """
    face, m = exposed_face(conic, chain, names), len(conic.b)
    if robust or not isinstance(y, Vector):
        return -require_feasible(conic.restrict(face).conic.dual, y, dual_names(conic, names), robust=robust).objective
    require_length(y, m + (0 if conic.q is None else len(conic.c)), "y")
    (conic, constant), y = conic.tangent(y[m:]), y[:m]
    multipliers = Vector.join([conic.c - conic.a.T @ y, y])
    require_in_dual(conic.cones.dual(), face, multipliers, prefixed("the multiplier of", names))
    return constant - conic.b.dot(y)


def unbounded(
    conic: Conic, x: Witness, directions: tuple[Vector, ...], ray: Witness, own_names: Names, robust: Rational = 0
) -> None:
    def names(form: int) -> str:
        size = len(conic.cones)
        return own_names(form) if form < size else f"the curvature at {own_names(form - size)}"

    require_feasible(conic, x, names, robust=robust)
    if not directions:
        slope = require_feasible(conic.homogeneous(), ray, prefixed("along the ray,", names), robust=robust).objective
    elif isinstance(x, Vector) and isinstance(ray, Vector):
        slope = _curve(conic, x, directions, ray, names)
    else:
        raise Rejected("with directions, x and ray must be written out")
    require(slope < 0, "the objective does not improve along the ray")


def _curve(conic: Conic, x: Vector, directions: tuple[Vector, ...], ray: Vector, names: Names) -> Rational:
    """Far enough along the directions, x + t ray is feasible for any t. Returns the slope of the objective."""
    recession = conic.homogeneous()
    cones, start = recession.cones, conic.forms(x).scatter(np.arange(len(conic.cones)), len(recession.cones))
    face, always_inside = Face.whole(len(cones)), np.ones(len(cones.starts), dtype=bool)
    moves = []
    for step, direction in enumerate([*directions, ray]):
        require_length(direction, len(conic.c), f"direction {step}")
        require(conic.c.dot(direction) <= 0, f"direction {step} makes the objective worse")
        moves.append(values := recession.forms(direction))
        always_inside &= cones.position(values.num) >= 0
        narrower = expose(cones, face, values, prefixed(f"along direction {step},", names))
        face = narrower if step < len(directions) else face
    # Moving along a boundary ray r repairs a block only where (J r)'x is strictly positive. A matrix may also
    # vanish on part of the last subspace, if every move vanishes there too.
    flat = cones.narrowed(face.ray, start.num)
    repaired = np.all([cones.ignores(flat, values.num) for values in moves], axis=0)
    for block in np.flatnonzero(~repaired & ~always_inside)[:1]:
        raise Rejected(f"the directions do not bring the cone at {names(cones.starts[block])} back inside")
    return conic.c.dot(ray)


def bounds(inner: Conic, outer: Conic, certificate: Certificate, sense: str, constant: Fraction, names: Names) -> None:
    """Whichever of `lower` and `upper` are stated. The programs minimise, and leave out the constant."""
    sign, robust = 1 if sense == "min" else -1, rational(certificate.robust or 0)
    reached, barrier = ("upper", "lower")[::sign]
    doubt = robust * abs(rational(constant))
    for side, witness, field in ((reached, certificate.x, "x"), (barrier, certificate.y, "y")):
        stated = getattr(certificate, side)
        require((stated is None) == (witness is None), f"{side} and {field} must come together")
        if witness is None:
            continue
        if field == "x":
            value = require_feasible(inner, witness, names, robust=robust).objective + doubt
        else:
            if outer.q is not None:
                require_convex(outer.q, certificate.convexity, robust)
            value = lower_bound(outer, certificate.faces, witness, names, robust) - doubt
        proved = sign * value + rational(constant)
        excess = proved - rational(stated) if side == "upper" else rational(stated) - proved
        require(excess <= 0, f"{side} claims {approximate_text(excess)} more than {field} proves")


def relative_gap(lower: Fraction, upper: Fraction) -> Fraction:
    low, high = rational(lower), rational(upper)
    return fraction((high - low) / max(1, abs(low), abs(high)))
