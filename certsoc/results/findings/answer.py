"""The part of an answer that a person came for: the optimum, the point, what runs away, and the solution file."""

from certsoc.results.finding import Topic


class Optimum(Topic):
    EXACT = "proved: the optimal value is exactly {value:full}"
    LONG = "proved: the optimal value is a long fraction, about {value:about17} ({option:values} writes it out)"
    RUNAWAY = "running away: {moves}{more:?, and % more}"
    RISES = "{name} to +inf"
    FALLS = "{name} to -inf"


class Table(Topic):
    """Headings, and the lines under them."""

    VALUES = "values{doubt}:"
    DUALS = "duals{doubt}:"
    MULTIPLIERS = "multipliers{doubt}:"
    MATRIX = "matrix {index} (from {form:form}){doubt}:"
    DUAL_MATRIX = "dual matrix {index} (from {form:form}){doubt}:"
    SHOWN = "{point}{doubt}:"
    SHOWN_MATRIX = "{point}, matrix {index} (from {form:form}){doubt}:"
    POINT = "point"
    FEASIBLE_POINT = "a feasible point"
    PROOFS_POINT = "the proof's point"
    EACH_WITHIN = ", each within {accuracy:exact} of the proof's"
    WITHIN = ", within {accuracy:about1}"
    ENTRY = "  {name:{width}} = {value:brief}"
    FULL_ENTRY = "  {name:{width}} = {value:full}"
    MATRIX_ROW = "  {cells}"
    DUALS_NOT_OPTIMAL = "these duals prove the bound, but are not proved to lie near optimal ones"


class Saved(Topic):
    WRITTEN = "solution: {path}"
    NOT_WRITTEN = "no solution: {path} was not written"
    NEARBY = "that solution is for the nearby data, so check finds violations in it; certify takes {option:within}"
    NO_STATUS = "that file cannot show the status {status}; the certificate (-o) does"
    RELAXED = "that solution is for the relaxation, so check and certify need {option:relax}"
