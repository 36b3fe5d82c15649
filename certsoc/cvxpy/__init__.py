"""certsoc as a CVXPY solver: `model.solve(solver=CertSOC())`.

What is proved is about the float64 data that CVXPY passes on, not about the model as it was typed.
"""

from __future__ import annotations

import copy
import re
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from certsoc.drivers.conflicts.members import conflict_of
from certsoc.drivers.nearby.fragility import sentences
from certsoc.drivers.solve import solve
from certsoc.errors import FragileWarning, InputError, InputWarning
from certsoc.exact import Vector
from certsoc.model.certificate import Certificate
from certsoc.model.problem import Problem, conic_of
from certsoc.model.quadratic import NotConvex
from certsoc.results.fragile import Fragile
from certsoc.results.result import Result
from certsoc.stages.checked import advice

try:
    from cvxpy import settings
    from cvxpy.error import SolverError
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver

    from certsoc.cvxpy import caller, refusals
    from certsoc.cvxpy.agreement import require_agreement
    from certsoc.cvxpy.leaves import changed, holding
    from certsoc.cvxpy.names import ModelNames
    from certsoc.cvxpy.substitutions import Substitutions, watch_conversions
    from certsoc.cvxpy.translation import Translation
    from certsoc.cvxpy.value import evaluable, misleading_value
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("certsoc.cvxpy needs CVXPY: pip install 'certsoc[cvxpy]'", name=error.name) from error

__all__ = ["CertSOC"]

watch_conversions()

_OPTIONS = (
    "gap",
    "method",
    "arithmetic",
    "precision",
    "exact",
    "time_limit",
    "conflict",
    "values",
    "solution",
    "within",
    "robust",
)
_CAUTIONS = ("ill-posed", "the proof stands, but")  # how those of a result's lines begin that become warnings
_SENSE, _SOURCE = "certsoc sense", "certsoc source"  # keys beside CVXPY's own
_substitutions: WeakKeyDictionary[Any, Substitutions] = WeakKeyDictionary()  # by the form that CVXPY keeps for reuse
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


@dataclass(frozen=True)
class _Source:
    """What the way back needs to know of the way in."""

    model: Any  # None if the reductions are applied by hand
    stuffed: Any
    is_approximated: bool  # CVXPY replaced an atom by a similar one, and the user has been told
    parameters: list[tuple[Any, Any]]  # with their values, which can change between get_problem_data and unpack_results


class CertSOC(ConicSolver):
    """Takes the options of `certsoc.solve`, here or in `model.solve`, which keeps the keyword `method` for itself."""

    SUPPORTED_CONSTRAINTS = refusals.CONES
    MIP_CAPABLE = True  # or CVXPY refuses integer variables itself, before `can_solve` can name them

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

    def can_solve(self, problem_form: Any) -> bool:
        """Raises where CVXPY would only say that it cannot. The cones are judged in `apply`, where they are known."""
        refusals.require_known_model(problem_form._problem, self)
        refusals.require_known_axes(problem_form._problem)
        return True

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        model = caller.compiling_model()
        refusals.require_continuous(problem)
        refusals.require_known_cones([*caller.constraints_before_stuffing(), *problem.constraints], model)
        data, inverse_data = super().apply(problem)
        stuffed, substitutions = data[settings.PARAM_PROB], Substitutions([], [], [])
        if model is not None:
            if stuffed not in _substitutions:
                _substitutions[stuffed] = Substitutions.of(model, caller.is_geometric(caller.reductions()))
            substitutions = _substitutions[stuffed]
        for sentence in substitutions.warnings():
            caller.warn(sentence, InputWarning)
        parameters = [(parameter, copy.copy(parameter._value)) for parameter in substitutions.parameters]
        source = _Source(model, stuffed, bool(substitutions.approximations), parameters)
        extras = {settings.OFFSET: inverse_data[settings.OFFSET], _SENSE: "max" if caller.maximises() else "min"}
        return data | extras, inverse_data | {_SOURCE: source}

    def solve_via_data(
        self, data: dict[str, Any], warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> tuple[Translation, Result]:
        options = {name: value for name, value in (self._options | solver_opts).items() if name != "use_quad_obj"}
        if unknown := sorted(options.keys() - _OPTIONS):
            raise InputError(f"CertSOC has no option {unknown[0]!r}; it has {', '.join(_OPTIONS)}")
        refusals.require_finite(data)
        problem = (translation := Translation(data, data[_SENSE])).problem
        try:
            result = solve(problem, **options)
        except NotConvex as error:
            refusals.refuse(_in_python(error.cause))
        if verbose:
            print(result)
        if result.status == "undecided" and (_reached(problem, result) is None or result.x is None):
            reason = _in_python(str(result.reason))
            raise SolverError(f"certsoc proved neither a feasible point nor that there is none: {reason}")
        return translation, result

    def invert(self, solution: tuple[Translation, Result], inverse_data: Any) -> Any:
        translation, result = solution
        problem, source = translation.problem, inverse_data[_SOURCE]
        proof, point = _proof(problem, result), None if result.x is None else translation.point(result.x)
        y = np.zeros(problem.shape[0]) if result.status.startswith("feasible") else result.y
        duals = {} if y is None or result.status == "unbounded" else translation.duals(y, result.x)
        cautions = [line for line in result.lines if line.startswith(_CAUTIONS)]
        if compiled := caller.being_inverted(source.model, source.stuffed):
            with holding(stale := changed(source.parameters)):
                require_agreement(compiled, translation, result, duals)
                cautions = _in_own_names(proof, result, cautions, ModelNames(translation, compiled))
        cautions += _on_fragility(proof)
        if compiled and point is not None:
            with advice("comparing model.value with the bounds") as failure:
                point = evaluable(compiled, point)
                if not source.is_approximated:
                    cautions += filter(None, [misleading_value(compiled, point, problem, result, bool(stale))])
            cautions += map(str, failure)
        # A user of CVXPY sees no output, so what could mislead is a warning. A bisection seeks the edge on purpose.
        if cautions and not caller.is_bisecting():
            for caution in cautions:
                caller.warn(_in_python(caution), FragileWarning)
        status = _STATUSES[result.status]
        attributes = {
            settings.SOLVE_TIME: result.seconds,
            settings.NUM_ITERS: result.statistics.rounds,
            settings.EXTRA_STATS: proof,
        }
        if (reached := _reached(problem, proof)) is None:
            return failure_solution(status, attributes, duals)
        # CVXPY negates the value of a maximum. Beyond float64 it is infinite.
        value = float(Vector.of([reached if problem.sense == "min" else -reached]).floats()[0])
        return Solution(status, value, {inverse_data[self.VAR_ID]: point}, duals or None, attributes)


def _reached(problem: Problem, bounds: Result | Proof) -> Fraction | None:
    """The bound that the point gives."""
    return bounds.upper if problem.sense == "min" else bounds.lower


def _proof(problem: Problem, result: Result) -> Proof:
    """With the names of `problem`."""
    proof = Proof(result.status, result.lower, result.upper, problem, result.certificate, result.reason)
    proof.conflict, proof.shortfall, proof.fragile = result.conflict, result.shortfall, result.fragile
    proof.within, proof.robust = result.within, result.robust
    if result.status.startswith("feasible"):
        proof.lower = proof.upper = problem.constant
    return proof


def _in_own_names(proof: Proof, result: Result, cautions: list[str], names: ModelNames) -> list[str]:
    """Renames the rows and variables in the proof, and returns the cautions with those names."""
    with advice("finding the model's names for the rows and variables of proof.problem") as failure:
        if result.conflict is not None and result._answer is not None:
            members = conic_of(proof.problem).cones.spread(conflict_of(proof.problem, result._answer).members)
            proof.conflict = names.of_conflict(names.translation.as_rows(members)) or result.conflict
        if (fragile := result.fragile) is not None:
            proof.fragile = replace(fragile, names=names.of_forms(fragile._forms) or fragile.names)
        cautions = [
            re.sub(r"row (\d+)(?= was moved)", lambda row: names.of_row(int(row[1])), line) for line in cautions
        ]
    return [*cautions, *map(str, failure)]


def _on_fragility(proof: Proof) -> list[str]:
    if proof.fragile is None or proof.certificate is None:
        return []
    with advice("describing proof.fragile") as failure:
        return ["; ".join(sentences(proof.fragile, proof.certificate))]
    return list(map(str, failure))


def _in_python(message: str) -> str:
    """In place of the command line's flags."""
    message = re.sub(r"--within (\d\S*)", r'CertSOC(within="\1")', message).replace("--within", "`within`")
    return message.replace("--sense max", "Maximize").replace("--sense min", "Minimize")
