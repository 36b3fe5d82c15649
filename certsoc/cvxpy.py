"""certsoc as a CVXPY solver: `model.solve(solver=CertSOC())`.

What is proved is about the float64 data that CVXPY passes on, not about the model as it was typed.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from certsoc.certificate import Certificate
from certsoc.errors import InputError
from certsoc.problem import Problem, conic_of
from certsoc.solve.optimum import solve
from certsoc.solve.result import Result

try:
    from cvxpy import settings
    from cvxpy.constraints import SOC
    from cvxpy.error import SolverError
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
    from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("certsoc.cvxpy needs CVXPY: pip install 'certsoc[cvxpy]'", name=error.name) from error

__all__ = ["CertSOC"]

_OPTIONS = ("gap", "method", "arithmetic", "precision", "exact", "time_limit")
_STATUSES = {
    "optimal": settings.OPTIMAL,
    "feasible": settings.OPTIMAL,  # there is no objective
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


class CertSOC(ConicSolver):
    """Takes the options of `certsoc.solve`, here or in `model.solve`, which keeps the keyword `method` for itself."""

    SUPPORTED_CONSTRAINTS = (*ConicSolver.SUPPORTED_CONSTRAINTS, SOC)

    def __init__(self, **options: Any) -> None:
        super().__init__()
        self._options = options

    def name(self) -> str:
        return "CERTSOC"

    def import_solver(self) -> None:
        """It is this package."""

    def cite(self, data: Any) -> str:
        return "@misc{certsoc, title = {certsoc: proved answers for linear and second-order cone programs}}"

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        data, inverse_data = super().apply(problem)
        return data | {settings.OFFSET: inverse_data[settings.OFFSET]}, inverse_data

    def solve_via_data(
        self, data: dict[str, Any], warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> tuple[Problem, Result]:
        options = {name: value for name, value in (self._options | solver_opts).items() if name != "use_quad_obj"}
        if unknown := sorted(options.keys() - _OPTIONS):
            raise InputError(f"CertSOC has no option {unknown[0]!r}; it has {', '.join(_OPTIONS)}")
        problem = _problem(data)
        result = solve(problem, **options)
        if verbose:
            print(result)
        if result.status == "undecided" and (result.upper is None or result.x is None):
            raise SolverError(f"certsoc proved neither a feasible point nor that there is none: {result.reason}")
        return problem, result

    def invert(self, solution: tuple[Problem, Result], inverse_data: Any) -> Any:
        problem, result = solution
        proof = Proof(result.status, result.lower, result.upper, problem, result.certificate, result.reason)
        y = result.y
        if result.status == "feasible":
            proof.lower = proof.upper = problem.constant
            y = np.zeros(problem.shape[0])
        duals: dict[int, Any] = {}
        if y is not None and result.status != "unbounded":
            constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
            duals = get_dual_values(y, extract_dual_value, constraints)
        status = _STATUSES[result.status]
        attributes = {
            settings.SOLVE_TIME: result.seconds,
            settings.NUM_ITERS: result.statistics.rounds,
            settings.EXTRA_STATS: proof,
        }
        if proof.upper is None:
            answer = failure_solution(status, attributes, duals)
        else:
            answer = Solution(status, float(proof.upper), {inverse_data[self.VAR_ID]: result.x}, duals, attributes)
        answer.opt_val = _Objective(answer.opt_val, proof)
        return answer


def _problem(data: dict[str, Any]) -> Problem:
    """CVXPY's Ax + s = b, with s in the cones, is -Ax + b in the cones."""
    dims, b = data[ConicSolver.DIMS], np.array(data[settings.B], dtype=np.float64)
    inequalities = b[dims.zero : dims.zero + dims.nonneg]
    no_limit = inequalities == np.inf
    inequalities[no_limit] = 0
    cones = [("L=", dims.zero), *(("F" if free else "L+", 1) for free in no_limit), *(("Q", size) for size in dims.soc)]
    return Problem(-data[settings.A], b, data[settings.C], row_cones=cones, constant=float(data[settings.OFFSET]))


class _Objective(float):
    """CVXPY has its solvers minimise. A maximum shows only when it negates their value, and the proof follows."""

    _proof: Proof

    def __new__(cls, value: float, proof: Proof) -> _Objective:
        objective = super().__new__(cls, value)
        objective._proof = proof
        return objective

    def __getnewargs__(self) -> tuple[float, Proof]:  # type: ignore[override]
        return float(self), self._proof

    def __neg__(self) -> float:
        proof, conic = self._proof, conic_of(self._proof.problem)
        if proof.problem.sense == "min":
            rows, constant = proof.problem.row_cones, -proof.problem.constant
            proof.problem = Problem(conic.a, conic.b, -conic.c, row_cones=rows, sense="max", constant=constant)
            proof.lower, proof.upper = _negated(proof.upper), _negated(proof.lower)
            if (certificate := proof.certificate) is not None:
                lower, upper = _negated(certificate.upper), _negated(certificate.lower)
                proof.certificate = replace(certificate, digest=proof.problem.digest, lower=lower, upper=upper)
        return -float(self)


def _negated(bound: Fraction | None) -> Fraction | None:
    return None if bound is None else -bound
