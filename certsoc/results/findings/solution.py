"""What `check` says of another solver's answer."""

from certsoc.exact import Rational
from certsoc.exact.numerals import rounded
from certsoc.results.finding import Finding, Topic


class Place(Topic):
    """Of a violation."""

    FORM = "{form:form}"
    REDUCED_COST = "the reduced cost of {form:form}"
    MULTIPLIER = "the multiplier of {form:form}"
    CONE = "the cone at {first}"
    INTEGRALITY = "integrality of {form:form}"
    ROW_CURVATURE = "the curvature of {form:form}"
    OBJECTIVE_CURVATURE = "the curvature of the objective"


class Phrase(Topic):
    POINT = "the point"
    DUAL = "the dual solution"
    RAY = "the ray"
    FARKAS = "the Farkas ray"
    VALUE = "{is_rounded:?about }{value:exact}"
    STATES = "says that it is for"
    FITS = "fits"
    SAME = "the same"
    OFF = "off by {error:about}"
    BY = "{place} by {size:about}"
    BROKEN = "with its integers rounded, the point violates {violations}{more:? and % more}"


class Outcome(Topic):
    """The first lines, where there is no fault."""

    INTERIOR = "proved: the point meets the equations and lies strictly inside every cone"
    FEASIBLE = "proved: the point meets every constraint"
    BOUNDS = "proved: the optimal value is bounded as stated"
    OPTIMAL = "proved: the point meets every constraint, and the optimal value lies between the bounds"
    INFEASIBLE = "proved: no point meets every constraint"
    UNBOUNDED = "proved: feasible points improve the objective without limit"
    INFEASIBLE_OR_UNBOUNDED = "proved: the problem is infeasible or unbounded, as the objective improves along a ray"
    TOLERATED = "the largest violation is {size:about}: within tolerance, but no proof"
    ADMITTED = "the largest violation is {size:about}: beyond tolerance, as the file admits, and no proof"
    UNPROVED = "{claim} is claimed, but the solution holds no proof of it; try certify"
    NOTHING_PROVED = "the solution has no violation, but proves nothing"


class Fault(Topic):
    """Each makes the answer invalid."""

    VIOLATION = "{part} has a violation of {size:about} at {place}, beyond the tolerance {tol:exact}"
    ON_BOUNDARY = "the point is not strictly inside {count} of the cones, first at {form:form}"
    FEASIBLE = "infeasible is claimed, but the point meets every constraint"
    OBJECTIVE = "the claimed objective is off by {error:about}{hint}"
    NO_GAIN = "{part} must have a positive gain, and has {gain:about}"


class Caveat(Topic):
    """These belong right below the verdict."""

    ROUNDING = "{broken}; certify looks for a repair"
    SENSE = (
        "the solution {sign} a {other}imisation, but the problem is read as a {sense}imisation; some programs leave "
        "the sense out of the file, and --sense {other} (sense= in read) puts it back"
    )


class Detail(Topic):
    EXACT = "{part} has no violation, in exact arithmetic"
    VIOLATIONS = "{part} has {count} violation{count:s}:"
    VIOLATION = "  {size:9} {place}"
    MORE = "  and {count} more, none larger"
    ROUNDED_FEASIBLE = "with its integers rounded, the point is feasible"
    ROUNDED_TOLERATED = "with its integers rounded, the point violates nothing by more than {tol:exact}"
    OBJECTIVE = "objective of {part}: {value}"
    CLAIMED = "claimed objective: {value} ({difference})"
    GAP = "the two objectives differ by {gap:about}{is_wide:?, too much to show that the point is optimal}"
    NOT_CONVEX = "not proved: that the quadratics are convex, which the multipliers need"
    RELAXATION = "this is about the relaxation, in which integer variables are continuous"
    FORMAT = "read as {format}{status:?, which claims %}"


class Hint(Topic):
    """At why a right answer may look wrong. All but the last end a sentence about the claimed objective."""

    NO_CONSTANT = ", as from leaving out the objective's constant"
    NEGATED_CONSTANT = ", as from reversing the sign of the objective's constant"
    NEGATED_COSTS = (
        ", as from negating the costs. CPLEX and others write a maximisation to MPS in that way, and report the "
        "maximum: have the problem written in the LP format or with OBJSENSE, or give the point without the objective"
    )
    LOST_CONSTANT = "; if the model has a constant in its objective, the problem's file has left it out"
    DIGEST = "it is about this one as a {sense}imisation: give {option:sense={sense}}"


def shown(value: Rational, *, up: bool | None = None) -> Finding:
    """A value in full if it is short. A longer one is rounded: outward if it is a bound, and otherwise with a mark."""
    short = rounded(value, 17, up=value < 0 if up is None else up)
    return Phrase.VALUE(value=short, is_rounded=up is None and short != value)
