"""Which fields each claim has, and which rules it must pass."""

from referee.claims import check_bounds, check_no_interior, check_point, check_unbounded, check_y
from referee.cones import MATRICES, det
from referee.document import HEADER
from referee.exact import Fields, Invalid, Unsupported, require
from referee.ledger import check_ledger, condition_program
from referee.nearby import nearby
from referee.problem import Problem
from referee.quadratics import inner_and_outer, lifted, standard_squares

CLAIMS: dict[str, tuple[set[str], set[str]]] = {  # claim: (needs, may have)
    "interior": ({"x"}, {"ledger", "condition"}),
    "no-interior": ({"y"}, {"ledger"}),
    "no-eps-interior": ({"eps", "ledger"}, set()),
    "feasible": ({"x"}, {"integral"}),
    "optimal": ({"x", "y", "lower", "upper", "gap"}, {"faces", "integral", "convexity"}),
    "bounds": (set(), {"x", "y", "lower", "upper", "faces", "integral", "convexity"}),
    "infeasible": ({"y"}, {"faces"}),
    "unbounded": ({"x", "ray"}, {"directions"}),
}
CLAIMS |= {
    f"{name}-nearby": (CLAIMS[name][0] | {"within", "shift"}, CLAIMS[name][1]) for name in ("feasible", "optimal")
}


def check_certificate(problem: Problem, fields: Fields) -> None:
    fields = {key: value for key, value in fields.items() if value or key not in ("faces", "directions")}
    claim, present = fields["claim"], fields.keys() - HEADER - {"squares"}
    require("robust" not in fields, "robust certificates are not checked", Unsupported)
    require(claim in CLAIMS, f"the claim {claim[:40]!a} is unknown")
    needs, optional = CLAIMS[claim]
    require(needs <= present, f"the claim {claim} needs {sorted(needs - present)}")
    require(present <= needs | optional, f"the claim {claim} cannot have {sorted(present - needs - optional)}")
    require(fields["digest"] == problem.digest(), "the digest is not that of the problem")
    if "shift" in fields:
        problem, claim = nearby(problem, fields["shift"], fields["within"]), claim.removesuffix("-nearby")
    stated, (problem, outer) = problem, inner_and_outer(problem, fields.get("squares", []))
    require("convexity" not in fields or ("y" in fields and -1 in outer.quadratics), "convexity has no use")
    if present & {"ledger", "condition"}:
        require(not any(cone in MATRICES for cone, _ in problem.blocks), "a matrix has no ledger or condition number")
        require(problem == lifted(stated, standard_squares(stated)) == outer, "the squares are not the standard ones")
    state = check_ledger(problem, fields["ledger"]) if "ledger" in fields else []
    if claim in ("feasible", "interior"):
        check_point(problem, fields["x"], strictly=claim == "interior")
    elif claim == "no-interior":
        check_no_interior(outer, fields)
    elif claim in ("bounds", "optimal"):
        check_bounds(problem, outer, fields)
    elif claim == "infeasible":
        require(check_y(outer, fields) < 0, "b'y is not negative")
    elif claim == "unbounded":
        check_unbounded(problem, fields)
    else:  # no-eps-interior
        require(fields["eps"] > 0, "eps is not positive")
        require(any(fields["eps"] ** 2 * det("Q", w) > 1 for w in state), "no block has eps^2 det(w) > 1")
    if "integral" in fields:
        require("x" in fields, "integral needs x")
        require(all(fields["x"][j].denominator == 1 for j in problem.integers), "an integer variable is not whole")
    if "condition" in fields:
        try:
            require(fields["condition"]["claim"] == "optimal", "the claim is not optimal")
            check_certificate(condition_program(problem), fields["condition"])
        except Invalid as error:
            raise Invalid(f"condition: {error}") from None
