"""Points, chains of faces, and the claims that rest on them."""

from fractions import Fraction
from typing import Literal, NamedTuple

from referee.cones import DUAL, IMPROPER, MATRICES, lies_in, matrix_of, null_space, order_of, reflect, whole_space
from referee.exact import ONE, Fields, Vector, applied, dot, require
from referee.problem import Problem
from referee.quadratics import check_convex


class Subspace(NamedTuple):
    basis: list[Vector]


State = Literal["whole", "zero"] | Vector | Subspace  # A vector r is the state "ray r".


def check_point(problem: Problem, x: Vector, strictly: bool = False) -> Vector:
    forms, where = problem.forms(x), "strictly inside" if strictly else "in"
    for cone, span in problem.blocks:
        require(lies_in(cone, forms[span], strictly), f"x is not {where} the {cone} block at form {span.start}")
    return forms


def narrow(problem: Problem, face: list[State], vector: Vector, name: str, *, dual: bool) -> list[State]:
    """Require that the vector is admissible for K* (if dual) or K on the face, and return the narrowed face."""
    narrowed: list[State] = []
    for (cone, span), state in zip(problem.blocks, face, strict=True):
        v, reason = vector[span], f"{name} is not admissible on the {cone} block at form {span.start}"
        if cone in MATRICES:
            basis = state.basis if isinstance(state, Subspace) else whole_space(order_of(len(v)))
            null = null_space(matrix_of(DUAL[cone] if dual else cone, v), basis)
            require(null is not None, reason)
            state = Subspace(null or [])
        elif state == "whole":
            require(lies_in(DUAL[cone] if dual else cone, v), reason)
            if cone not in IMPROPER and any(v):
                state = "zero" if lies_in(cone, v, strictly=True) else reflect(cone, v)
        elif isinstance(state, list):
            require(dot(state, v) >= 0, reason)
            state = "zero" if dot(state, v) > 0 else state
        narrowed.append(state)
    return narrowed


def check_y(problem: Problem, fields: Fields, c: Vector | None = None) -> Fraction:
    """Require that (c - A'y, y) is admissible for K* on the exposed face, and return b'y."""
    face: list[State] = ["whole"] * len(problem.blocks)
    for number, y in enumerate(fields.get("faces", [])):
        face = narrow(problem, face, problem.multipliers(y), f"face {number}", dual=True)
        require(dot(problem.b, y) <= 0, f"face {number} has b'y > 0")
    narrow(problem, face, problem.multipliers(fields["y"], c), "y", dual=True)
    return dot(problem.b, fields["y"])


def check_no_interior(problem: Problem, fields: Fields) -> None:
    product, multipliers = check_y(problem, fields), problem.multipliers(fields["y"])
    require(product <= 0, "b'y > 0")
    nonzero = any(any(multipliers[span]) for cone, span in problem.blocks if cone not in IMPROPER)
    require(product < 0 or nonzero, "b'y = 0, and every multiplier on a proper block is 0")


def check_tangent(problem: Problem, fields: Fields) -> Fraction:
    """The lower bound of y. With a quadratic objective, y ends with the point of a tangent."""
    if -1 not in problem.quadratics:
        return -check_y(problem, fields, problem.cost)
    require("convexity" in fields, "y needs convexity")
    check_convex(problem.quadratics[-1], problem.n, fields["convexity"], "the objective")
    y, p = fields["y"][: problem.m], fields["y"][problem.m :]
    require(len(p) == problem.n, "y does not end with a point")
    slope = [entry + rise for entry, rise in zip(problem.cost, problem.curvature(p), strict=True)]
    return problem.objective(p) - dot(slope, p) - check_y(problem, fields | {"y": y}, slope)


def check_bounds(problem: Problem, outer: Problem, fields: Fields) -> None:
    sign, x_bound, y_bound = (1, "upper", "lower") if problem.sense == "min" else (-1, "lower", "upper")
    require("x" in fields or "y" in fields, "there is neither x nor y")
    require(("x" in fields) == (x_bound in fields), f"x and {x_bound} must come together")
    require(("y" in fields) == (y_bound in fields), f"y and {y_bound} must come together")
    require("y" in fields or "faces" not in fields, "there are faces but no y")
    if "x" in fields:
        check_point(problem, fields["x"])
        proved = problem.objective(fields["x"])
        require(sign * (fields[x_bound] - problem.constant) >= proved, f"x does not prove the {x_bound} bound")
    if "y" in fields:
        proved = check_tangent(outer, fields)
        require(sign * (fields[y_bound] - problem.constant) <= proved, f"y does not prove the {y_bound} bound")
    if "gap" in fields:
        lower, upper = fields["lower"], fields["upper"]
        require(upper - lower <= fields["gap"] * max(ONE, abs(lower), abs(upper)), "the bounds exceed the gap")


def check_unbounded(problem: Problem, fields: Fields) -> None:
    forms, slopes = check_point(problem, fields["x"]), []
    face: list[State] = ["whole"] * len(problem.blocks)
    for number, direction in enumerate(fields.get("directions", [])):
        slopes.append(problem.slopes(direction))
        face = narrow(problem, face, slopes[-1], f"direction {number}", dual=False)
        require(dot(problem.cost, direction) <= 0, f"direction {number} makes the objective worse")
    slopes.append(problem.slopes(fields["ray"]))
    narrow(problem, face, slopes[-1], "ray", dual=False)
    require(dot(problem.cost, fields["ray"]) < 0, "ray does not improve the objective")
    require(
        not any(any(problem.curvature(slope[: problem.n])) for slope in slopes), "the objective curves along a move"
    )
    for (cone, span), state in zip(problem.blocks, face, strict=True):
        if isinstance(state, Subspace) and not all(lies_in(cone, slope[span]) for slope in slopes):
            flat = null_space(matrix_of(cone, forms[span]), state.basis) or []
            holds = not any(any(applied(matrix_of(cone, slope[span]), u)) for slope in slopes for u in flat)
            require(holds, f"on the {cone} block at form {span.start}, a slope acts where x has no room")
        elif isinstance(state, list):
            holds = dot(state, forms[span]) > 0 or all(lies_in(cone, slope[span]) for slope in slopes)
            require(holds, f"on the {cone} block at form {span.start}, r'x = 0 and a slope leaves the cone")
