"""Why `certify` gives its verdict."""

from certsoc.results.finding import Topic


class Status(Topic):
    """On a claim that there is no optimum."""

    IS = "the problem is {status}"
    WRONG = "{claim} is claimed, but {truth}"
    HAS_POINT = "a feasible point exists"
    HAS_OPTIMUM = "the objective has a finite optimal value"
    BOUNDED = "the objective is bounded"
    RELAXATION_BOUNDED = "unbounded is claimed, but even the relaxation's objective is bounded"
    HAS_INTEGER_POINT = "a feasible integer point exists{is_bounded:? and the objective is bounded}"
    WHOLE_RAY = "the problem is infeasible or unbounded, as a whole ray improves the objective"
    POINT_AND_RAY = "the problem is unbounded: it has an integer point and a whole ray"
    NO_RATIONAL_RAY = "no rational ray was found"
    NEEDS_BRANCHING = (
        "the relaxation is feasible, and without branch and bound it is not known whether an integer point is"
    )


class Value(Topic):
    OWN = "the objective of the point"
    CLAIMED = "the claimed objective"
    NOT_OWN = "the claimed objective, {claimed}, is not that of the point, {value}{hint}"
    ABOVE = "{which}, {value}, is above the optimum, which is at most {bound}: {excess}"
    BELOW = "{which}, {value}, is below the optimum, which is at least {bound}: {excess}"
    EXCESS = "off by {size:about}, more than the gap {gap:exact} allows{hint}"
    NO_OPTIMUM = "there is no optimum: the problem is {status}"
    AT_EDGE = "the objective is too near the edge of the gap to decide"


class Near(Topic):
    """On a feasible point near the given one."""

    WITHIN = "a feasible point lies within {distance:exact} of the point in every variable"
    INTEGER = "a feasible integer point lies within {distance:exact} of the point in every variable"
    EXACT = "the point is exactly feasible"
    WHOLE = "the point is exactly feasible and whole"
    FEASIBLE = "the point is feasible"
    NEAREST = "the nearest that was found is {distance:exact} away"
    NONE = "none was found"


class Verdict(Topic):
    CONFIRMED = "{near}, and the objective is within the gap {gap:exact} of the optimum"
    NOT_NEAR = (
        "the objective is within the gap {gap:exact} of the optimum, but no feasible point is proved to lie near the "
        "point: {cause}"
    )
    NOT_NEAR_SHIFTED = "the objective is within the gap of the optimum, but no feasible point was found near the point"
    FOR_NEARBY = "for data within {within:exact} of these, {cause}"
    FOR_EXACT = "for the exact data, {cause}"
    MAYBE_EXACT = "{nearby}; but it may be right for the exact data, which are undecided: {cause}"
    FOR_RELAXATION = "{cause} (all of this is about the relaxation)"
    AS_READ = "{sense}. As it is read, {cause}"


class Integer(Topic):
    CONFIRMED = "{near}, and the objective is within the gap {gap:exact} of the relaxation's optimum"
    FEASIBLE = "{near}; whether it is optimal is not proved"
    NOT_OPTIMAL = "{near}; it is not optimal, as {better}"
    CLAIMED_OPTIMAL = "optimal is claimed, and {near}, but {better}"
    OTHER_BETTER = "another integer point reaches {value:about10}"
    SAME_BETTER = "one with the same integers reaches {value:about10}"
    UNBOUNDED = "with the same integers the objective improves without limit"
    NOT_REPAIRED = "{broken}; of the feasible points with those integers, {nearest}{value:? and has the objective %}"
    NOT_NEAR = "no feasible point with the same integers is proved to lie near the point: {cause}"
    CONFLICT = "{broken:?%, and }no point with the rounded integers is feasible: {members}{more:? and % more} conflict"
    FIXED = "{form:form} = {value}"
    SHIFTED = "a feasible integer point with the objective {value} lies near the point"
