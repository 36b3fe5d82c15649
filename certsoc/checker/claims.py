"""One rule for each claim about feasibility and optimal values. docs/certificates.md proves them."""

from fractions import Fraction
from typing import NamedTuple

from certsoc.checker.rejection import Rejected, require, require_inside, require_length, within
from certsoc.exact import Rational, Vector, fraction
from certsoc.exact.numerals import rational
from certsoc.model.certificate import Certificate, Witness
from certsoc.model.conic import Conic


class Feasible(NamedTuple):
    objective: Rational  # the point's objective is at most this
    nonzero: bool  # if true, the point is nonzero in some proper block


def require_feasible(conic: Conic, witness: Witness, *, strictly: bool = False, robust: Rational = 0) -> Feasible:
    """With `robust`, every program whose numbers are within that share of these has such a point."""
    if isinstance(witness, Vector) and not robust:
        require_length(witness, len(conic.c), "VECTOR")
        cones, values, objective = conic.cones, conic.forms(witness), conic.objective(witness)
        require_inside(cones, values, strictly=strictly)
    else:
        from certsoc.checker.enclosure import require_enclosed

        cones, values, objective = require_enclosed(conic, witness, strictly, robust)
    return Feasible(objective, bool((cones.proper & cones.any(values.nonzero())).any()))


def integral(conic: Conic, x: Witness, integers: tuple[int, ...]) -> None:
    """For an x that has been accepted."""
    loose = None
    if not isinstance(x, Vector):
        from certsoc.checker.enclosure import unfixed

        loose, x = unfixed(conic, x), x.centre
    for index in integers:
        require(loose is None or not loose[index], "INTEGER_NOT_FIXED", form=index)
        require(x.at(index).denominator == 1, "INTEGER_NOT_WHOLE", form=index)


def no_interior(conic: Conic, y: Witness, robust: Rational = 0) -> None:
    with within("DUAL", program=conic.without_objective):
        require(require_feasible(conic.alternative(), y, robust=robust).nonzero, "TRIVIAL_MULTIPLIERS")


def infeasible(conic: Conic, chain: tuple[Vector, ...], y: Witness, robust: Rational = 0) -> None:
    bound = lower_bound(conic.without_objective, chain, y, robust)
    require(bound > 0, "NO_CONTRADICTION", amount=-bound)


def lower_bound(conic: Conic, chain: tuple[Vector, ...], y: Witness, robust: Rational = 0) -> Rational:
    """A number below the objective at every feasible x, by weak duality on the face that the chain exposes.

    A quadratic objective must be convex. Then y ends with the point p at which its tangent is taken.
    """
    face, m = None, len(conic.b)
    if chain or robust or not isinstance(y, Vector):
        from certsoc.checker import faces

        face = faces.exposed_face(conic, chain)
        if robust or not isinstance(y, Vector):
            with within("DUAL", program=conic):
                return -require_feasible(face.restrict(conic).conic.dual, y, robust=robust).objective
    require_length(y, m + (0 if conic.q is None else len(conic.c)), "y")
    (conic, constant), y = conic.tangent(y[m:]), y[:m]
    multipliers = Vector.join([conic.c - conic.a.T @ y, y])
    with within("MULTIPLIER"):
        if face is None:
            require_inside(conic.cones.dual(), multipliers)
        else:
            faces.require_in_dual(conic.cones.dual(), face, multipliers)
    return constant - conic.b.dot(y)


def unbounded(conic: Conic, x: Witness, directions: tuple[Vector, ...], ray: Witness, robust: Rational = 0) -> None:
    require_feasible(conic, x, robust=robust)
    with within("RECESSION", program=conic):
        if not directions:
            with within("ALONG_RAY"):
                slope = require_feasible(conic.homogeneous(), ray, robust=robust).objective
        elif isinstance(x, Vector) and isinstance(ray, Vector):
            from certsoc.checker.faces import slope_along_curve

            slope = slope_along_curve(conic, x, directions, ray)
        else:
            raise Rejected("ENCLOSED_CURVE")
    require(slope < 0, "NO_DESCENT")


def bounds(inner: Conic, outer: Conic, certificate: Certificate, sense: str, constant: Rational) -> None:
    """Whichever of `lower` and `upper` are stated. The programs minimise, and leave out the constant."""
    sign, sides = (1, ("upper", "lower")) if sense == "min" else (-1, ("lower", "upper"))
    robust = rational(certificate.robust or 0)
    doubt = robust * abs(constant)
    for side, field, witness in zip(sides, "xy", (certificate.x, certificate.y), strict=True):
        stated = getattr(certificate, side)
        require((stated is None) == (witness is None), "UNPAIRED_BOUND", side=side, field=field)
        if witness is None:
            continue
        if field == "x":
            value = require_feasible(inner, witness, robust=robust).objective + doubt
        else:
            if outer.q is not None:
                from certsoc.checker.quadratic import require_convex

                require_convex(outer.q, certificate.convexity, robust)
            value = lower_bound(outer, certificate.faces, witness, robust) - doubt
        proved = sign * value + constant
        excess = proved - rational(stated) if side == "upper" else rational(stated) - proved
        require(excess <= 0, "BOUND_TOO_STRONG", side=side, field=field, amount=excess)
    if certificate.lower is not None and certificate.upper is not None and certificate.gap is not None:
        gap = rational(relative_gap(certificate.lower, certificate.upper))
        require(gap <= rational(certificate.gap), "GAP_TOO_WIDE", amount=gap)


def relative_gap(lower: Fraction, upper: Fraction) -> Fraction:
    low, high = rational(lower), rational(upper)
    return fraction((high - low) / max(1, abs(low), abs(high)))
