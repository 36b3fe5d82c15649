"""The constraints that cannot hold together, behind a proof of infeasibility."""

from certsoc.results.finding import Topic


class Conflict(Topic):
    HEADING = "conflict of {count} ({quality:?%, }{margin}):"  # it also holds the `members`, as indices of blocks
    LISTED = "  {member}"
    MORE = "  and {count} more; {option:conflict} finds an irreducible one"
    IN_DOUBT = "{earlier:?%; }the conflict is not shown to be irreducible: {cause}"
    # Parts of those:
    IRREDUCIBLE = "irreducible"
    SMALLEST_FOUND = "the smallest found"
    SHORTFALL = "short by at least {amount:exact} in total"
    NO_SHORTFALL = "by a margin that is not proved"
    UNDECIDED_WITHOUT = "without {member}, {cause}"
    NOT_CONVEX_WITHOUT = "without {member}, the rest is not convex, and was not decided"


class Member(Topic):
    ROW = "{form:form}"
    CONE = "the cone {cone} from {first:form} to {last:form}"
    NAMED_CONE = "{name}"
    LOWER_BOUND = "the lower bound of {variable}"
    UPPER_BOUND = "the upper bound of {variable}"
    FIXED_VALUE = "the fixed value of {variable}"
    UNNAMED_VARIABLE = "variable {index}"
