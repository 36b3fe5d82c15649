"""What is said of rounded data: fragile answers, nearby ones and robust ones."""

from fractions import Fraction

from certsoc.model.certificate import Certificate
from certsoc.results.finding import Finding, Topic
from certsoc.results.fragile import Fragile

FLOAT64_DISTANCE = Fraction(1, 10**10)  # within which the fragility test looks, unless the data are float32
_NAMED = 4  # rows or variables in a sentence


class IllPosed(Topic):
    """The answer is true but could mislead. A front end whose user sees no output makes a warning of each."""

    FRAGILE = "fragile: rounding in the data decides this answer, at {names}{more:? and % more}"
    NEARBY_FEASIBLE = (
        "a problem within {distance:about} of this one is feasible (checked); "
        "{option:within={within}} asks for that answer"
    )
    NEARBY_OPTIMUM = (
        "a problem within {distance:about} of this one has the optimal value {value:about8}{exact:?, %} (checked); "
        "{option:within={within}} asks for that answer"
    )
    NO_NEARBY_ANSWER = (
        "ill-posed: this proof would not survive rounding errors in the data, so float solvers may answer otherwise; "
        "no answer for nearby data was found"
    )
    NO_OPTIMUM_FOUND = (
        "ill-posed at this distance: some data that near seem to have an optimum, but none was found that errors "
        "explain"
    )
    SENSITIVE = "ill-posed at this distance: to first order, such errors in the data move the value by {change:.2g}"
    LARGE_MOVE = (
        "ill-posed at this distance: {form:form} was moved by {size:about}, which is much beside its terms at the "
        "point{others:?, and so were % more}; a smaller {option:within} keeps nearer to the data"
    )


class Caution(Topic):
    """Where the bounds or the float point could be taken for more than they are."""

    NO_DIGIT = "the bounds fix no digit of the value, only that its size is at most {size:about}; see {option:gap}"
    TERMS_OVERFLOW = "the objective's terms are beyond the range of float64, so x in float64 cannot give its value"
    COARSE_POINT = "x in float64 is too coarse for these bounds: it may move the objective by {change:.2g}"
    SHIFT_FELT = "the shift is felt in the value: with the exact costs the point has {value:about8}"
    SENSITIVITY_UNKNOWN = "how far errors in the data would move the value is not known: the numbers are beyond float64"
    GAP_NOT_ZERO = "a gap of 0 is only for the exact data, so these bounds differ"


class NearbySearch(Topic):
    NEITHER = "no answer was found for nearby data, and for the exact data: {cause}"
    TASK = "looking for an answer that depends less on errors in the data"
    NOT_EXACT_VALUE = "not {value:about8}"


class Robust(Topic):
    NOT_PROVED = "the answer for the exact data is {claim}, but that is not proved for all data within {robust:exact}"
    APART = "the bounds that hold for all data within {robust:exact} are further apart than the gap"
    NO_MARGIN = "{not_proved}: no margin was found for {lacking}, as with dependent equations or no interior"
    POINT = "a feasible point"
    BOUND = "a bound on the objective"
    EITHER = "either"


def fragile_findings(fragile: Fragile, exact: Certificate) -> list[Finding]:
    """What decides the exact answer, and what the nearby one is. A front end may put its own names in `fragile`."""
    where = IllPosed.FRAGILE(names=fragile.names[:_NAMED], more=max(len(fragile.names) - _NAMED, 0))
    distance, within = fragile.distance, "1e-9" if fragile.distance <= FLOAT64_DISTANCE else "1e-6"
    if fragile.lower is None or fragile.upper is None:
        return [where, IllPosed.NEARBY_FEASIBLE(distance=distance, within=within)]
    value = (fragile.lower + fragile.upper) / 2
    instead = None if exact.upper is None else NearbySearch.NOT_EXACT_VALUE(value=exact.upper)
    return [where, IllPosed.NEARBY_OPTIMUM(distance=distance, within=within, value=value, exact=instead)]
