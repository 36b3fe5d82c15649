"""certsoc as a CVXPY solver: `model.solve(solver=CertSOC())`.

What is proved is about the float64 data that CVXPY passes on, not about the model as it was typed.
"""

from __future__ import annotations

import inspect
import warnings
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from certsoc.certificate import Certificate
from certsoc.cones import Cones
from certsoc.cones.triangle import dimension_of, order_of
from certsoc.errors import FragileWarning, InputError
from certsoc.exact import Array, Matrix, Vector
from certsoc.formats.quadratic import NotConvex
from certsoc.problem import Problem, conic_of
from certsoc.solve.conflict import conflict_of
from certsoc.solve.optimum import solve
from certsoc.solve.result import Result
from certsoc.stages.fragility import COARSE_POINT, Fragile, sentences

try:
    from cvxpy import Maximize, settings
    from cvxpy import Problem as Model
    from cvxpy.constraints import PSD, SOC
    from cvxpy.error import SolverError
    from cvxpy.reductions.chain import Chain
    from cvxpy.reductions.flip_objective import FlipObjective
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
    from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values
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


class _Refused(InputError, SolverError):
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
        extras = {settings.OFFSET: inverse_data[settings.OFFSET], _SENSE: "max" if _maximises() else "min"}
        return data | extras, inverse_data | {_COLUMNS: data[settings.PARAM_PROB]}

    def solve_via_data(
        self, data: dict[str, Any], warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> tuple[Problem, Result]:
        options = {name: value for name, value in (self._options | solver_opts).items() if name != "use_quad_obj"}
        if unknown := sorted(options.keys() - _OPTIONS):
            raise InputError(f"CertSOC has no option {unknown[0]!r}; it has {', '.join(_OPTIONS)}")
        problem = _problem(data)
        try:
            result = solve(problem, **options)
        except NotConvex as error:
            raise _Refused(error.cause) from None
        if verbose:
            print(result)
        if result.status == "undecided" and (_reached(problem, result) is None or result.x is None):
            raise SolverError(f"certsoc proved neither a feasible point nor that there is none: {result.reason}")
        return problem, result

    def invert(self, solution: tuple[Problem, Result], inverse_data: Any) -> Any:
        problem, result = solution
        proof = Proof(result.status, result.lower, result.upper, problem, result.certificate, result.reason)
        constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        names = _ModelNames(problem, constraints, inverse_data[_COLUMNS])
        if result.conflict is not None and result._readout is not None:
            members = conic_of(problem).cones.spread(conflict_of(problem, result._readout).members)
            proof.conflict = names.of_rows(members[problem.shape[1] :]) or result.conflict
        proof.shortfall, proof.within, proof.robust, y = result.shortfall, result.within, result.robust, result.y
        proof.fragile = _warned(result, names)
        if result.status.startswith("feasible"):
            proof.lower = proof.upper = problem.constant
            y = np.zeros(problem.shape[0])
        duals: dict[int, Any] = {}
        if y is not None and result.status != "unbounded":
            duals = get_dual_values(_from_triangles(y, problem), extract_dual_value, constraints)
        status = _STATUSES[result.status]
        attributes = {
            settings.SOLVE_TIME: result.seconds,
            settings.NUM_ITERS: result.statistics.rounds,
            settings.EXTRA_STATS: proof,
        }
        if (reached := _reached(problem, proof)) is None:
            return failure_solution(status, attributes, duals)
        value = float(reached if problem.sense == "min" else -reached)  # CVXPY negates that of a maximum
        return Solution(status, value, {inverse_data[self.VAR_ID]: result.x}, duals or None, attributes)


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
    q = sign * data[settings.P] if settings.P in data else None
    if not dims.psd:
        return Problem(-data[settings.A], b, c, row_cones=cones, sense=data[_SENSE], constant=constant, Q=q)
    cones += [("PSD", dimension_of(order)) for order in dims.psd]
    square, fold = conic_of(Problem(-data[settings.A], b)), _folding(Cones.of(cones))
    return Problem(
        fold.times(square.a), fold @ square.b, c, row_cones=cones, sense=data[_SENSE], constant=constant, Q=q
    )


def _folding(rows: Cones) -> Matrix:
    """CVXPY gives every entry of a matrix X, and means (X + X') / 2. This takes its lower triangle, exactly."""
    plain = int(np.count_nonzero(~rows.matrices))
    first, second, start = [np.arange(plain)], [np.arange(plain)], plain
    for size in rows.sizes[rows.matrices[rows.starts]].tolist():
        order = order_of(size)
        i, j = np.tril_indices(order)
        first.append(start + i * order + j)
        second.append(start + j * order + i)
        start += order * order
    halves = Vector(np.ones(2 * len(rows), dtype=object), 2)
    return Matrix.of((len(rows), start), np.tile(np.arange(len(rows)), 2), np.concatenate(first + second), halves)


def _from_triangles(y: Array, problem: Problem) -> Array:
    rows = conic_of(problem).rows
    return np.asarray(_folding(rows).floats.T @ y) if rows.matrices.any() else y


def _warned(result: Result, names: _ModelNames) -> Fragile | None:
    """A user of CVXPY sees no output, so what could mislead is a warning."""
    fragile, said = result.fragile, [line for line in result.lines if line.startswith(COARSE_POINT)]
    if fragile is not None and result.certificate is not None:
        fragile = replace(fragile, names=names.of_forms(fragile._forms) or fragile.names)
        said = [*sentences(fragile, result.certificate, 'CertSOC(within="1e-9")'), *said]
    if said:
        said += ["model.value is computed from that x; the proved bounds are in extra_stats"] * (
            COARSE_POINT in said[-1]
        )
        warnings.warn("; ".join(said), FragileWarning, stacklevel=2)
    return fragile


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


@dataclass(frozen=True)
class _ModelNames:
    """Rows and variables in the model's terms. Without a model that is being solved there are none."""

    problem: Problem
    constraints: list[Any]  # as CVXPY hands them to a solver
    stuffed: Any  # CVXPY's last form of the model, which knows the columns of each variable

    def of_forms(self, forms: list[int]) -> list[str]:
        (m, n), places = self.problem.shape, np.array(forms)
        return self._of_variables(places[places < n]) + self.of_rows(np.isin(n + np.arange(m), places))

    def of_rows(self, used: Array) -> list[str]:
        """A row that an atom brings with it goes by the constraint that holds the atom."""
        if (model := _caller(Model)) is None:
            return []
        a, start = conic_of(self.problem).a, 0
        own = {constraint.id: (index, constraint) for index, constraint in enumerate(model.constraints)}
        found, domains = {}, []
        for constraint in self.constraints:
            size = dimension_of(constraint.shape[0]) if isinstance(constraint, PSD) else constraint.size
            rows = np.flatnonzero(used[start : start + size])
            if len(rows) and constraint.id in own:
                index, written = own[constraint.id]
                is_part = len(rows) < size == written.size and not isinstance(written, SOC | PSD)
                found[index] = (
                    f"constraints[{index}]{_entries(rows, written.shape) if is_part else ''}: {_brief(written)}"
                )
            elif len(rows) and not isinstance(constraint, SOC | PSD) and (np.diff(a.pointers)[start + rows] == 1).all():
                # A variable's attributes, such as nonneg, or the domain of an atom.
                domains += [f"the domain of {name}" for name in self._of_variables(a.col[a.pointers[start + rows]])]
            start += size
        return [found[key] for key in sorted(found)] + domains

    def _of_variables(self, columns: Array) -> list[str]:
        names = []
        model = _caller(Model)
        # A variable with attributes is copied on the way, and keeps only its name.
        own = set() if model is None else {variable.name() for variable in model.variables()}
        for variable in (variable for variable in self.stuffed.variables if variable.name() in own):
            places = columns - self.stuffed.var_id_to_col[variable.id]
            if len(places := places[(places >= 0) & (places < variable.size)]):
                names.append(
                    variable.name() + (_entries(places, variable.shape) if len(places) < variable.size else "")
                )
        return names


def _brief(constraint: Any) -> str:
    """CVXPY prints a constraint with its matrices, over many lines."""
    text = " ".join(str(constraint).split())
    return text if len(text) <= 80 else f"{text[:45]} ... {text[-30:]}"


def _entries(places: Array, shape: tuple[int, ...]) -> str:
    indices = np.transpose(np.unravel_index(places, shape, order="F")).tolist()
    return " at " + ", ".join(map(str, indices))
