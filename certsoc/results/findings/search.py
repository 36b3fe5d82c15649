"""Why a search gave up or was refused, and what it adds to an answer."""

from certsoc.deadline import GaveUp, OutOfTime, OutOfWork
from certsoc.errors import InputError
from certsoc.results.finding import Finding, Quoted, Topic


class Undecided(Topic):
    OUT_OF_TIME = "the time limit was reached"
    OUT_OF_WORK = "the effort that is set aside for it was spent"
    OUT_OF_MEMORY = "memory ran out"
    DEFECT = "a defect in certsoc ({error}: {text})"
    REJECTED = "the search found no certificate that the checker accepts"
    ENDED = "the search ended without an answer"
    NO_PRIMAL_FACE = (
        "the feasible set shows neither an interior point nor a rational face (it may be irrational): {cause}"
    )
    NO_DUAL_FACE = (
        "the set of multipliers shows neither an interior point nor a rational face (it may be irrational): {cause}"
    )
    NO_OPTIMAL_FACE = "the optimal face could not be identified"
    NO_ACTIVE_SET = "the active set could not be identified"
    MAYBE_ROUNDED = "{cause}. If the data are rounded, {option:within=1e-9} answers for nearby data"
    NEEDS_EPS = "{cause}. Where neither side has an interior, this method needs eps to end"


class Remark(Topic):
    LAPSE = "the proof stands, but {task} failed: {cause}"
    CONDITION_INFINITE = "the condition number is infinite"


class Condition(Topic):
    NO_MARGIN = "the margin program gave no bounds"
    NOT_ROUNDED = "its bounds could not be rounded to a certificate"
    REJECTED = "the checker rejected its bounds"


class Curvature(Topic):
    OBJECTIVE = "the quadratic objective"
    ROW = "the quadratic {form:form}"
    NOT_ROBUST = "{which} is not proved to stay convex for all such data"
    WRONG = (
        "{which}, taken exactly, is not {shape}: its matrix has an eigenvalue of the wrong sign and of size "
        "{defect:about}, beside entries of up to {largest:about}{hint:?. %}"
    )
    ROUNDING = "That is the level of rounding: {option:within=1e-{digits}} solves a convex problem that near"
    OTHER_SENSE = "It would suit {option:sense={sense}}"


def cause_of(error: BaseException) -> Finding:
    if isinstance(error, OutOfTime | OutOfWork):
        return Undecided.OUT_OF_TIME() if isinstance(error, OutOfTime) else Undecided.OUT_OF_WORK()
    if isinstance(error, GaveUp | InputError):
        held = (*error.args, getattr(error, "finding", None))
        return next((part for part in held if isinstance(part, Finding)), Quoted.TEXT(text=str(error)))
    if isinstance(error, MemoryError):
        return Undecided.OUT_OF_MEMORY()
    return Undecided.DEFECT(error=type(error).__name__, text=str(error))
