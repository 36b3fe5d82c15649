"""certsoc as a CVXPY solver: `model.solve(solver=CertSOC())`.

What is proved is about the float64 data that CVXPY passes on, not about the model as it was typed.
"""

from __future__ import annotations

import inspect
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from certsoc.certificate import Certificate
from certsoc.errors import InputError
from certsoc.exact import Array
from certsoc.problem import Problem, conic_of
from certsoc.solve.conflict import conflict_of
from certsoc.solve.optimum import solve
from certsoc.solve.result import Result

try:
    from cvxpy import Maximize, settings
    from cvxpy import Problem as Model
    from cvxpy.constraints import SOC
    from cvxpy.error import SolverError
    from cvxpy.reductions.chain import Chain
    from cvxpy.reductions.flip_objective import FlipObjective
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
    from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("certsoc.cvxpy needs CVXPY: pip install 'certsoc[cvxpy]'", name=error.name) from error

__all__ = ["CertSOC"]

_OPTIONS = ("gap", "method", "arithmetic", "precision", "exact", "time_limit", "conflict", "values", "solution")
_SENSE, _COLUMNS = "certsoc sense", "certsoc columns"  # keys beside CVXPY's own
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
    conflict: list[str] | None = None  # the model's constraints that cannot hold together
    shortfall: Fraction | None = None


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
        extras = {settings.OFFSET: inverse_data[settings.OFFSET], _SENSE: "max" if _maximises() else "min"}
        return data | extras, inverse_data | {_COLUMNS: data[settings.PARAM_PROB].var_id_to_col}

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
        if result.status == "undecided" and (_reached(problem, result) is None or result.x is None):
            raise SolverError(f"certsoc proved neither a feasible point nor that there is none: {result.reason}")
        return problem, result

    def invert(self, solution: tuple[Problem, Result], inverse_data: Any) -> Any:
        problem, result = solution
        proof = Proof(result.status, result.lower, result.upper, problem, result.certificate, result.reason)
        constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        proof.conflict = _conflict(problem, result, constraints, inverse_data[_COLUMNS])
        proof.shortfall, y = result.shortfall, result.y
        if result.status == "feasible":
            proof.lower = proof.upper = problem.constant
            y = np.zeros(problem.shape[0])
        duals: dict[int, Any] = {}
        if y is not None and result.status != "unbounded":
            duals = get_dual_values(y, extract_dual_value, constraints)
        status = _STATUSES[result.status]
        attributes = {
            settings.SOLVE_TIME: result.seconds,
            settings.NUM_ITERS: result.statistics.rounds,
            settings.EXTRA_STATS: proof,
        }
        if (reached := _reached(problem, proof)) is None:
            return failure_solution(status, attributes, duals)
        value = float(reached if problem.sense == "min" else -reached)  # CVXPY negates that of a maximum
        return Solution(status, value, {inverse_data[self.VAR_ID]: result.x}, duals, attributes)


def _reached(problem: Problem, bounds: Result | Proof) -> Fraction | None:
    """The bound that the point gives."""
    return bounds.upper if problem.sense == "min" else bounds.lower


def _problem(data: dict[str, Any]) -> Problem:
    """CVXPY's Ax + s = b, with s in the cones, is -Ax + b in the cones."""
    dims, b = data[ConicSolver.DIMS], np.array(data[settings.B], dtype=np.float64)
    inequalities = b[dims.zero : dims.zero + dims.nonneg]
    no_limit = inequalities == np.inf
    inequalities[no_limit] = 0
    cones = [("L=", dims.zero), *(("F" if free else "L+", 1) for free in no_limit), *(("Q", size) for size in dims.soc)]
    sign = 1 if data[_SENSE] == "min" else -1
    c, constant = sign * data[settings.C], sign * float(data[settings.OFFSET])
    return Problem(-data[settings.A], b, c, row_cones=cones, sense=data[_SENSE], constant=constant)


def _caller(kind: Any) -> Any:
    """The nearest object of this kind that is waiting for the call in progress, or None.

    CVXPY hands a solver only a minimisation in anonymous rows, and has no hook for more. The sense and the constraints
    that the user wrote can be had only from its callers.
    """
    frame = inspect.currentframe()
    while frame is not None and not isinstance(frame.f_locals.get("self"), kind):
        frame = frame.f_back
    return None if frame is None else frame.f_locals["self"]


def _maximises() -> bool:
    asking = _caller(Chain | Model)
    if isinstance(asking, Model):
        return isinstance(asking.objective, Maximize)
    return asking is not None and any(isinstance(step, FlipObjective) for step in asking.reductions)


def _conflict(problem: Problem, result: Result, constraints: list[Any], columns: dict[int, int]) -> list[str] | None:
    """In the model's terms. A row that an atom brings with it goes by the constraint that holds the atom."""
    model = _caller(Model)
    if result.conflict is None or result._readout is None or model is None:
        return result.conflict
    conic, n = conic_of(problem), problem.shape[1]
    used = conic.cones.spread(conflict_of(problem, result._readout).members)[n:]
    own = {constraint.id: (index, constraint) for index, constraint in enumerate(model.constraints)}
    found, start = {}, 0
    for constraint in constraints:
        rows = np.flatnonzero(used[start : start + constraint.size])
        if len(rows) and constraint.id in own:
            index, written = own[constraint.id]
            is_part = len(rows) < constraint.size == written.size and not isinstance(written, SOC)
            found[index] = f"constraints[{index}]{_entries(rows, written.shape) if is_part else ''}: {written}"
        elif len(rows) and (np.diff(conic.a.pointers)[start + rows] == 1).all():
            for variable in model.variables():  # its attributes, such as nonneg, or the domain of an atom
                places = conic.a.col[conic.a.pointers[start + rows]] - columns.get(variable.id, n)
                if len(places := places[(places >= 0) & (places < variable.size)]):
                    part = _entries(places, variable.shape) if len(places) < variable.size else ""
                    found[len(own) + len(found)] = f"the domain of {variable.name()}{part}"
        start += constraint.size
    return [found[key] for key in sorted(found)] or result.conflict


def _entries(places: Array, shape: tuple[int, ...]) -> str:
    indices = np.transpose(np.unravel_index(places, shape, order="F")).tolist()
    return " at " + ", ".join(map(str, indices))
