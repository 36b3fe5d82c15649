"""Why the checker rejects a certificate. Each kind of `Rejected` has its namesake in `Rejection`."""

from typing import Any

from certsoc.checker.rejection import Rejected
from certsoc.exact import Vector
from certsoc.exact.work import if_affordable
from certsoc.model.cones import KINDS, NAMES, ZERO
from certsoc.model.problem import form_name
from certsoc.numerics.margins import shortfall
from certsoc.results.finding import Finding, Topic


class Rejection(Topic):
    # Types and fields
    WRONG_TYPE = "a {found} stands for a {declared}"
    INEXACT_VECTOR = "a vector is not made of exact numbers"
    INEXACT_NUMBER = "a {found} is not exact"
    MISSHAPEN_MATRIX = "a matrix is misshapen"
    ENTRY_OUTSIDE_MATRIX = "an entry lies outside its matrix"
    NOT_INDICES = "indices must be lists of integers"
    INDEX_OUT_OF_RANGE = "an index or a scale is out of range"
    UNKNOWN_CLAIM = "there is no claim {claim!r:.40}"
    NO_RULE = "the claim has no rule"
    MISSING_FIELDS = "the claim {claim} needs {fields}"
    EXTRA_FIELDS = "the claim {claim} has no use for {fields}"
    STATES_NOTHING = "the certificate states nothing"
    FACES_WITHOUT_Y = "faces need a y"
    INTEGRAL_WITHOUT_X = "integral needs an x"
    CONVEXITY_WITHOUT_Y = "convexity needs a y"
    CONVEXITY_WITHOUT_Q = "convexity needs a quadratic objective"
    ROBUST_OUT_OF_RANGE = "robust must lie between 0 and 1"
    ROBUST_FIELDS = "a robust certificate cannot have {fields}"
    OTHER_PROBLEM = "the certificate is about another problem: the digests differ"
    WRONG_LENGTH = "{part} has {found} entries, where {needed} are needed"
    # Points, multipliers and rays
    OUTSIDE = "{where} is violated{by}"
    NOT_ZERO = "{name} must be 0, and is {amount:about}"
    ON_BOUNDARY = "{where} is on the boundary, not strictly inside"
    INTEGER_NOT_FIXED = "the enclosure does not fix the integer {name}"
    INTEGER_NOT_WHOLE = "the integer {name} is not whole"
    TRIVIAL_MULTIPLIERS = "b'y is zero, and so are y and A'y on every cone other than F and L="
    NO_CONTRADICTION = "b'y must be negative, and is {amount:about}"
    NO_DESCENT = "the objective does not improve along the ray"
    UNPAIRED_BOUND = "{side} and {field} must come together"
    BOUND_TOO_STRONG = "{side} claims {amount:about} more than {field} proves"
    GAP_TOO_WIDE = "the gap between the bounds is {amount:about}"
    # Faces
    OUTSIDE_ON_FACE = "{name}: its block points away from the exposed ray{by}"
    INDEFINITE_ON_FACE = "{name}: its block is not semidefinite on the exposed subspace"
    FACE_NOT_IMPLIED = "face {step} has b'y > 0"
    ENCLOSED_CURVE = "with directions, x and ray must be written out"
    DIRECTION_ASCENDS = "direction {step} makes the objective worse"
    NOT_REPAIRED = "the directions do not bring the cone at {name} back inside"
    # Enclosures
    ENCLOSED_QUADRATICS = "an enclosure needs the quadratic rows as squares"
    ROBUST_MIXES = "a robust enclosure can have no ray and no combined rows or mixing"
    STRICT_ON_FACE = "a point on a face is not strictly inside"
    NOT_INCREASING = "{field} must be increasing indices below {size}"
    CUT_SPLITS_BLOCK = "cut must hold whole blocks"
    RAY_IN_LINEAR_CONE = "only a second-order cone, or a matrix, can be cut to a ray"
    SCALES_MISSING = "each moving variable needs one scale"
    SCALE_OUT_OF_RANGE = "a scale is out of range"
    NEGATIVE_RADIUS = "the radius is negative"
    EQUATION_IN_BLOCK = "an entry of a {family} block cannot be one of the equations"
    MIXING_SHAPE = "mixing has the wrong shape"
    COMBINED_NO_ROW = "combined names no row"
    COMBINED_NO_EQUATION = "combined may take only equations from rows"
    ENTRY_OUT_OF_RANGE = "a moving entry is out of range"
    TOO_MANY_EQUATIONS = "there are more equations than moving variables"
    SIGMA_OUT_OF_RANGE = "sigma is out of range"
    RESIDUAL_TOO_LARGE = "the residual of the equations is too large for the radius {radius:about}"
    SIGMA_NOT_PROVED = "the singular values of the equations are not proved to exceed {sigma:about}"
    # Quadratics
    NO_CONVEXITY = "a bound from multipliers needs the convexity of the objective"
    SQUARES_MISPLACED = "squares must name each quadratic row once, and may name a quadratic objective"
    FACTOR_SHAPE = "the factor of the squares of {holder} has the wrong shape"
    WEIGHTS_NOT_POSITIVE = "the weights of the squares of {holder} must be positive"
    NEGATIVE_SLACK = "the slack of the squares of {holder} is negative"
    SQUARES_NOT_STANDARD = (
        "a ledger or a condition number needs the standard squares of the quadratic rows, without slack"
    )
    STEP_SHAPE = "a step for {part} has the wrong shape"
    STEP_OVERLAPS = "a step for {part} changes a column that it uses"
    FLOOR_OUT_OF_RANGE = "the floor for {part} is out of range"
    NOT_CONVEX = "{part} is not proved convex"
    # Nearby data
    NEGATIVE_WITHIN = "within is negative"
    ROW_SHIFTED = "{name} is shifted by {amount:about}, which is more than within allows"
    OBJECTIVE_SHIFTED = "the objective is shifted by {amount:about}, which is more than within allows"
    # Ledgers and condition numbers
    NOT_LORENTZ = "a ledger or a condition number proves nothing about a {family} cone"
    UNKNOWN_METHOD = "the method of a ledger is paper or general"
    EPS_NOT_POSITIVE = "eps must be positive"
    VOLUME_TOO_LARGE = "no volume is below eps^d V_d: eps^2 det(w) is at most {amount:about}"
    BAD_MU = "mu must be nonnegative and not all zero"
    FREE_FORM = "y or A'y is not zero on a free form"
    NO_SHRINK = "it shrinks no block"
    NO_BLOCK = "there is no block {block}"
    THETA_OUT_OF_RANGE = "theta must lie in [0, 1]"
    SHRINKS_TOO_LITTLE = "the volume of block {block} shrinks by less than 0.96^d"
    CONDITION_NOT_OPTIMAL = "condition must hold a certificate of an optimal value"
    # Around another rejection
    CUT = "cut {step}: {cause}"
    CONDITION = "condition: {cause}"


class Subject(Topic):
    """What a rejection is about: a `part` that is more than a field's name, or a form in a place of `within`."""

    VECTOR = "the vector"
    CENTRE = "the centre"
    FACE = "face {step}"
    DIRECTION = "direction {step}"
    SHIFT = "the shift of {field}"
    OBJECTIVE = "the objective"
    ROW = "row {row}"
    EXCESS = "what the squares of {holder} leave out"
    SLACK = "the slack of the squares of {holder}"
    FORM = "{form:form}"
    RESTATED = "{text}"
    CONE = "the cone {cone} of dimension {dimension} at {name}"
    BY = " by {amount:about}"
    MULTIPLIER = "the multiplier of {name}"
    DUAL_OBJECTIVE = "-b'y"
    FACE_MULTIPLIER = "face {step}: multiplier of {name}"
    CURVATURE = "the curvature at {name}"
    ALONG_RAY = "along the ray, {name}"
    ALONG_DIRECTION = "along direction {step}, {name}"
    WORST_CASE = "the enclosure's worst case of {name}"
    RAY = "the ray of {name}"
    CUT_T = "t of block {block}"
    CUT_W = "the new w of block {block}"
    CUT_SLACK = "the slack of the new w of block {block}"


def rejection_finding(rejection: Rejected) -> Finding:
    kind, facts = Rejection[rejection.kind], dict(rejection.facts)
    if "row" in facts:
        facts["holder"] = Subject.OBJECTIVE() if facts["row"] < 0 else Subject.ROW(row=facts["row"])
    if facts.get("part") in Subject.__members__:
        facts["part"] = Subject[facts["part"]](**facts)
    if "form" in facts:
        facts["name"] = facts["where"] = name = _name(facts["form"], rejection.context)
    if "cone" in facts and len(cone := facts["cone"]) > 1:
        facts["where"] = Subject.CONE(cone=NAMES[cone.kind[0]], dimension=len(cone), name=name)
    if "values" in facts:
        kind, facts = _measured(kind, facts)
    finding = kind(**facts)
    for place, known in rejection.context:
        if place in ("CUT", "CONDITION"):
            finding = Rejection[place](cause=finding, **known)
    return finding


def _measured(kind: Rejection, facts: dict[str, Any]) -> tuple[Rejection, dict[str, Any]]:
    """Adds by how much a block fails. The verdict does not depend on it."""
    cone, values = facts["cone"], facts["values"]
    own = KINDS[cone.kind[0]]
    if kind is Rejection.OUTSIDE and cone.kind[0] == ZERO:
        return Rejection.NOT_ZERO, facts | {"amount": values.at(0)}
    if kind is Rejection.OUTSIDE_ON_FACE and own.is_matrix:
        return Rejection.INDEFINITE_ON_FACE, facts
    amount = None
    if kind is Rejection.OUTSIDE and (own.is_lorentz or own.is_matrix):
        amount = if_affordable(lambda: shortfall(own, values.rationals()), len(values))
    elif own.is_lorentz:
        amount = -values.dot(Vector(facts["ray"])) / cone.heads(facts["ray"])[0]
    return kind, facts | {"by": None if amount is None else Subject.BY(amount=amount)}


def _name(form: int, context: list[tuple[str, dict[str, Any]]]) -> Finding:
    """Follows a form out through the programs that the checker derived, to one of the user's."""
    match context:
        case []:
            return Subject.FORM(form=form)
        case [("RESTATED", {"problem": problem}), *_] if problem is not None:
            return Subject.RESTATED(text=form_name(problem, form))
        case [(place, {"blocks": blocks}), *_]:
            return Subject[place](block=blocks[form])
        case [("DUAL", {"program": conic}), *outer]:
            # Its forms are y, then with Q the point p, then c - A'y, and in the alternative last -b'y.
            m, n = conic.a.shape
            if conic.q is None and form == m + n:
                return Subject.DUAL_OBJECTIVE()
            return Subject.MULTIPLIER(name=_name(form + n if form < m else (form - m) % n, outer))
        case [("RECESSION", {"program": conic}), *outer] if form >= len(conic.cones):
            return Subject.CURVATURE(name=_name(form - len(conic.cones), outer))
        case [(place, facts), *outer] if place not in ("RESTATED", "RECESSION"):
            return Subject[place](name=_name(form, outer), **facts)
    return _name(form, context[1:])
