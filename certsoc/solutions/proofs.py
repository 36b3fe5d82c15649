"""States each vector of a solution as a certificate, and has the checker judge it.

A solution brings no evidence about quadratics. So its certificates are for the problem with each quadratic replaced by
its value or its tangent, and each function says why that is enough.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from certsoc.checker.quadratic import is_plainly_convex
from certsoc.checker.verdict import check_certificate
from certsoc.exact import Matrix, Rational, Vector, fraction
from certsoc.model.certificate import Certificate
from certsoc.model.cones import ZERO, Cones
from certsoc.model.conic import Conic
from certsoc.model.problem import Problem, conic_of, restated


def sides(problem: Problem) -> tuple[str, str]:
    """The bound on the optimal value that a point gives, and the one that multipliers give."""
    return ("upper", "lower") if problem.sense == "min" else ("lower", "upper")


def is_feasible(problem: Problem, x: Vector, value: Rational, *, integral: bool) -> bool:
    """With an objective no worse than `value`."""
    return _holds(_evaluated(problem, x), "bounds", x=x, integral=integral, **{sides(problem)[0]: fraction(value)})


def is_interior(problem: Problem, x: Vector) -> bool:
    return _holds(_evaluated(problem, x), "interior", x=x)


def is_dual_bound(problem: Problem, y: Vector, x: Vector | None, value: Rational) -> bool:
    """Convex quadratics lie above their tangents, wherever those are taken."""
    is_convex = all(map(is_plainly_convex, conic_of(problem).quadratics.values()))
    return is_convex and _holds(_tangent(problem, x), "bounds", y=y, **{sides(problem)[1]: fraction(value)})


def is_farkas_ray(problem: Problem, y: Vector) -> bool:
    """The same, but the objective plays no part."""
    is_convex = all(is_plainly_convex(q) for row, q in conic_of(problem).quadratics.items() if row >= 0)
    return is_convex and _holds(_tangent(problem, None), "infeasible", y=y)


def is_ray(problem: Problem, ray: Vector) -> bool:
    """The objective is unbounded over the directions d of recession. More rows say Qd = 0: no quadratic changes."""
    conic = conic_of(problem)
    kernels = [q.select(np.unique(q.row), np.arange(len(conic.c))) for q in conic.quadratics.values()]
    a = Matrix.stack([conic.a, *kernels])
    rows = Cones.join([conic.rows, Cones.linear(np.full(a.shape[0] - len(conic.b), ZERO))])
    recession = Conic(a, Vector.zeros(len(rows)), conic.c, conic.variables, rows)
    return _holds(restated(problem, recession), "unbounded", x=Vector.zeros(len(conic.c)), ray=ray)


def _evaluated(problem: Problem, x: Vector) -> Problem:
    """Each quadratic is the constant that it is at x, which changes nothing that is claimed of x."""
    if not (conic := conic_of(problem)).quadratics:
        return problem
    linear = replace(conic, b=conic.forms(x)[len(x) :] - conic.a @ x, q=None, quadratic_rows=())
    return restated(problem, linear, conic.objective(x) - conic.c.dot(x))


def _tangent(problem: Problem, x: Vector | None) -> Problem:
    """At x, or at zero."""
    if not (conic := conic_of(problem)).quadratics or x is None:
        return _evaluated(problem, Vector.zeros(len(conic.c)))
    return restated(problem, *conic.tangent(x))


def _holds(problem: Problem, claim: str, **evidence: Any) -> bool:
    return bool(check_certificate(problem, Certificate(claim, problem.digest, **evidence)))
