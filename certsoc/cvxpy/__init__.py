"""certsoc as a CVXPY solver: `model.solve(solver=CertSOC())`.

What is proved is about the float64 data that CVXPY passes on, not about the model as it was typed.
"""

from __future__ import annotations

import re
import warnings
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from certsoc.certificate import Certificate
from certsoc.errors import FragileWarning, InputError
from certsoc.exact import Array, Vector
from certsoc.formats.quadratic import NotConvex
from certsoc.problem import Problem, conic_of
from certsoc.solve.conflict import conflict_of
from certsoc.solve.optimum import solve
from certsoc.solve.result import Result
from certsoc.stages.fragility import Fragile, sentences
from certsoc.stages.optimum import DEFAULT_GAP

try:
    from cvxpy import settings
    from cvxpy.constraints import PSD, SOC
    from cvxpy.error import SolverError
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
    from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values

    from certsoc.cvxpy.model import ModelNames, maximises, model_value
    from certsoc.cvxpy.translation import Translation
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("certsoc.cvxpy needs CVXPY: pip install 'certsoc[cvxpy]'", name=error.name) from error

__all__ = ["CertSOC"]

_OPTIONS: tuple[str, ...] = (
    "gap",
    "method",
    "arithmetic",
    "precision",
    "exact",
    "time_limit",
    "conflict",
    "values",
    "solution",
)
_OPTIONS += ("within", "robust")
_SENSE, _COLUMNS = "certsoc sense", "certsoc columns"  # keys beside CVXPY's own
_AGREEMENT, _EVALUATION = 1e-9, 1e-13  # of the bounds, and of the objective's terms
_STATUSES = {
    "optimal": settings.OPTIMAL,
    "feasible": settings.OPTIMAL,  # there is no objective
    "optimal-nearby": settings.OPTIMAL,
    "feasible-nearby": settings.OPTIMAL,
    "infeasible": settings.INFEASIBLE,
    "unbounded": settings.UNBOUNDED,
    "undecided": settings.USER_LIMIT,
}


@dataclass
class Proof:
    """`model.solver_stats.extra_stats`. The bounds are on the model's objective, with its sense and its constant."""

    status: str  # certsoc's
    lower: Fraction | None
    upper: Fraction | None
    problem: Problem
    certificate: Certificate | None
    reason: str | None  # why it is undecided
    conflict: list[str] | None = None  # the model's constraints that cannot hold together
    shortfall: Fraction | None = None
    fragile: Fragile | None = None
    within: Fraction | None = None
    robust: Fraction | None = None


class NotConvexError(InputError, SolverError):
    """The model's quadratic is not convex. CVXPY's callers expect the second kind of error."""


class CertSOC(ConicSolver):
    """Takes the options of `certsoc.solve`, here or in `model.solve`, which keeps the keyword `method` for itself."""

    SUPPORTED_CONSTRAINTS = (*ConicSolver.SUPPORTED_CONSTRAINTS, SOC, PSD)

    def __init__(self, **options: Any) -> None:
        super().__init__()
        self._options = options

    def name(self) -> str:
        return "CERTSOC"

    def import_solver(self) -> None:
        """It is this package."""

    def supports_quad_obj(self) -> bool:
        """So the proof is about the model's own matrix, and not about a float factor of it."""
        return True

    def cite(self, data: Any) -> str:
        return "@misc{certsoc, title = {certsoc: proved answers for linear and conic programs}}"

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        data, inverse_data = super().apply(problem)
        extras = {settings.OFFSET: inverse_data[settings.OFFSET], _SENSE: "max" if maximises() else "min"}
        return data | extras, inverse_data | {_COLUMNS: data[settings.PARAM_PROB]}

    def solve_via_data(
        self, data: dict[str, Any], warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> tuple[Translation, Result]:
        options = {name: value for name, value in (self._options | solver_opts).items() if name != "use_quad_obj"}
        if unknown := sorted(options.keys() - _OPTIONS):
            raise InputError(f"CertSOC has no option {unknown[0]!r}; it has {', '.join(_OPTIONS)}")
        problem = (translation := Translation(data, data[_SENSE])).problem
        try:
            result = solve(problem, **options)
        except NotConvex as error:
            raise NotConvexError(_in_python(error.cause)) from None
        if verbose:
            print(result)
        if result.status == "undecided" and (_reached(problem, result) is None or result.x is None):
            reason = _in_python(str(result.reason))
            raise SolverError(f"certsoc proved neither a feasible point nor that there is none: {reason}")
        return translation, result

    def invert(self, solution: tuple[Translation, Result], inverse_data: Any) -> Any:
        translation, result = solution
        problem = translation.problem
        proof = Proof(result.status, result.lower, result.upper, problem, result.certificate, result.reason)
        constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        names = ModelNames(translation, constraints, inverse_data[_COLUMNS])
        if result.conflict is not None and result._readout is not None:
            members = conic_of(problem).cones.spread(conflict_of(problem, result._readout).members)
            proof.conflict = names.of_rows(translation.as_rows(members)) or result.conflict
        proof.shortfall, proof.within, proof.robust, y = result.shortfall, result.within, result.robust, result.y
        proof.fragile = _fragile(result, names)
        if result.status.startswith("feasible"):
            proof.lower = proof.upper = problem.constant
            y = np.zeros(problem.shape[0])
        duals: dict[int, Any] = {}
        if y is not None and result.status != "unbounded":
            duals = get_dual_values(translation.multipliers(y, result.x), extract_dual_value, constraints)
        status = _STATUSES[result.status]
        attributes = {
            settings.SOLVE_TIME: result.seconds,
            settings.NUM_ITERS: result.statistics.rounds,
            settings.EXTRA_STATS: proof,
        }
        if (reached := _reached(problem, proof)) is None:
            return failure_solution(status, attributes, duals)
        assert result.x is not None
        value = float(reached if problem.sense == "min" else -reached)  # CVXPY negates that of a maximum
        point = {inverse_data[self.VAR_ID]: translation.point(result.x)}
        _compare(model_value(Solution(status, value, point, duals or None, {})), proof, result.x)
        return Solution(status, value, point, duals or None, attributes)


def _reached(problem: Problem, bounds: Result | Proof) -> Fraction | None:
    """The bound that the point gives."""
    return bounds.upper if problem.sense == "min" else bounds.lower


def _fragile(result: Result, names: ModelNames) -> Fragile | None:
    """A user of CVXPY sees no output, so what could mislead is a warning."""
    for line in result.lines:
        if line.startswith("ill-posed"):
            warnings.warn(line, FragileWarning, stacklevel=2)
    if result.fragile is None or result.certificate is None:
        return None
    fragile = replace(result.fragile, names=names.of_forms(result.fragile._forms) or result.fragile.names)
    warnings.warn(_in_python("; ".join(sentences(fragile, result.certificate))), FragileWarning, stacklevel=2)
    return fragile


def _compare(value: float | None, proof: Proof, x: Array) -> None:
    """Warns if the model's value lies further outside the bounds than evaluating it in float64 explains."""
    if value is None or proof.lower is None or proof.upper is None:
        return
    conic, (lower, upper) = conic_of(proof.problem), Vector.of([proof.lower, proof.upper]).floats()
    slopes = abs(conic.c.floats()) + (abs(conic.q.floats) @ abs(x) if conic.q else 0)
    terms = slopes @ abs(x) + slopes.max(initial=0) * float(conic.b.largest()) + abs(float(proof.problem.constant))
    slack = _AGREEMENT * max(abs(lower), abs(upper)) + _EVALUATION * terms
    cause = "it is computed from the point rounded to float64"
    if proof.within is not None:
        slack += float(DEFAULT_GAP + 10 * proof.within) * max(1, abs(value))
        cause = "those are for the nearby data, and it is for the exact ones"
    if not lower - slack <= value <= upper + slack:
        said = f"model.value, {value:.10g}, is outside the proved bounds [{lower:.10g}, {upper:.10g}]"
        warnings.warn(f"{said}: {cause}", FragileWarning, stacklevel=2)


def _in_python(message: str) -> str:
    return re.sub(r"--within (\S+)", r'CertSOC(within="\1")', message)
