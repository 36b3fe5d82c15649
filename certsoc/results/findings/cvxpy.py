"""Where a CVXPY model and the proof about its translation differ."""

from certsoc.results.finding import Topic


class Unproved(Topic):
    NO_POINT = "certsoc proved neither a feasible point nor that there is none: {cause}"
    DISAGREEMENT = "the model and its translation disagree, so nothing is proved about the model: the point {cause}"


class Disagreement(Topic):
    """Each follows "the point"."""

    VIOLATION = "violates {name} by {amount:.3g}: {constraint}"
    DOMAIN = "is outside the domain of {atom}"
    ATTRIBUTE = (
        "misses {attribute} of {variable} by {amount:.3g}"
        "{is_complex:?, as CVXPY drops it from a complex variable; write it as a constraint}"
    )
    DUAL_COUNT = "has {duals} duals for the {entries} entries of constraints[{index}]: {constraint}"
    SLACK = "has the slack {amount:.3g} in constraints[{index}], which binds in the translation: {constraint}"
    OTHER_OBJECTIVE = "has the objective {value:.10g}, and {translated:.10g} in the translation"
    OUTSIDE_BOUNDS = "has the objective {value:.10g}, outside the proved bounds [{low:.10g}, {high:.10g}]"


class ModelValue(Topic):
    OVERFLOW = "the point is too large for float64, so some values are infinite; use {bounds}"
    UNDEFINED = "CVXPY cannot evaluate the objective at the point, which has {bounds}"
    NOT_FINITE = "model.value is not finite, as float64 overflows or just misses an atom's domain; use {bounds}"
    OUTSIDE = "model.value, {value:.10g}, is outside {bounds}: {cause}"
    # Parts of those:
    BOUNDS = "the proved bounds [{lower:about10}, {upper:about10}]"
    ROUNDED = "it is computed from the point rounded to float64"
    NEARBY = "those are for the nearby data, and it is for the exact ones"
    STALE = "those are for the parameters as they were in get_problem_data"
