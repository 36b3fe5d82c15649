"""certsoc as a CVXPY solver: `model.solve(solver=CertSOC())`.

What is proved is about the float64 data that CVXPY passes on, not about the model as it was typed.
"""

import copy
import inspect
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from certsoc.drivers.solve import solve
from certsoc.errors import FragileWarning, InputError, InputWarning
from certsoc.model.certificate import Certificate
from certsoc.model.problem import Problem
from certsoc.model.quadratic import NotConvex
from certsoc.results.findings.conflict import Conflict
from certsoc.results.findings.cvxpy import Unproved
from certsoc.results.findings.nearby import IllPosed, fragile_findings
from certsoc.results.findings.search import Remark, cause_of
from certsoc.results.fragile import Fragile
from certsoc.results.result import Result
from certsoc.stages.checked import advice

try:
    from cvxpy import settings
    from cvxpy.error import SolverError
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver

    from certsoc.cvxpy import caller, cones, refusals
    from certsoc.cvxpy.agreement import evaluable, misleading_value, require_agreement
    from certsoc.cvxpy.expressions import holding
    from certsoc.cvxpy.names import ModelVoice, PythonVoice
    from certsoc.cvxpy.substitutions import Substitutions, watch_conversions
    from certsoc.cvxpy.translation import Translation, nearest_float
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("certsoc.cvxpy needs CVXPY: pip install 'certsoc[cvxpy]'", name=error.name) from error

__all__ = ["CertSOC"]

watch_conversions()

_OPTIONS = [name for name in inspect.signature(solve).parameters if name not in ("problem", "relax")]
_FRAGILE = {IllPosed.FRAGILE, IllPosed.NEARBY_FEASIBLE, IllPosed.NEARBY_OPTIMUM}  # said anew, with the model's names
_CAUTIONS = {Remark.LAPSE, *IllPosed} - _FRAGILE
_SENSE, _COMPILED = "certsoc sense", "certsoc model"  # keys beside CVXPY's own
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


class CertSOC(ConicSolver):
    """Takes the options of `certsoc.solve`, here or in `model.solve`, which keeps the keyword `method` for itself."""

    SUPPORTED_CONSTRAINTS = tuple(cones.CONES)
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
        compiled = caller.being_compiled(problem)
        if problem.is_mixed_integer():  # a reduction can bring integer variables that the model does not have
            refusals.refuse("certsoc takes no integer variables from CVXPY, and CVXPY's form of this model has some")
        refusals.require_known_cones([*caller.constraints_before_stuffing(), *problem.constraints], compiled.model)
        data, inverse_data = super().apply(problem)
        if compiled.model is not None:
            if (stuffed := data[settings.PARAM_PROB]) not in _substitutions:
                _substitutions[stuffed] = Substitutions.of(compiled.model, compiled.is_geometric)
            for sentence in (found := _substitutions[stuffed]).warnings():
                caller.warn(sentence, InputWarning)
            values = [(parameter, copy.copy(parameter._value)) for parameter in found.parameters]
            compiled = replace(compiled, stuffed=stuffed, is_approximated=bool(found.approximations), parameters=values)
        extras = {settings.OFFSET: inverse_data[settings.OFFSET], _SENSE: compiled.sense}
        return data | extras, inverse_data | {_COMPILED: compiled}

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
            refusals.refuse(PythonVoice(problem).say(cause_of(error)))
        if verbose:
            print(result)
        if result.status == "undecided" and (translation.attained(result) is None or result.x is None):
            raise SolverError(PythonVoice(problem).say(Unproved.NO_POINT(cause=result.cause)))
        return translation, result

    def invert(self, solution: tuple[Translation, Result], inverse_data: Any) -> Any:
        translation, result = solution
        point = None if result.x is None else translation.point(result.x)
        y = np.zeros(translation.problem.shape[0]) if result.status.startswith("feasible") else result.y
        duals = {} if y is None or result.status == "unbounded" else translation.duals(y, result.x)
        if compiled := caller.being_inverted(inverse_data[_COMPILED]):
            require_agreement(compiled, translation, result, duals)
        proof, cautions = _worded(translation, result, compiled)
        if compiled and point is not None:
            with advice("comparing model.value with the bounds") as lapse:
                point = evaluable(compiled, point)
                if misleading := misleading_value(compiled, point, translation, result):
                    cautions.append(str(misleading))
            cautions += map(str, lapse)
        # A user of CVXPY sees no output, so what could mislead is a warning. A bisection seeks the edge on purpose.
        if cautions and not caller.is_bisecting():
            for caution in cautions:
                caller.warn(caution, FragileWarning)
        status = _STATUSES[result.status]
        attributes = {
            settings.SOLVE_TIME: result.seconds,
            settings.NUM_ITERS: result.statistics.rounds,
            settings.EXTRA_STATS: proof,
        }
        if (attained := translation.attained(result)) is None:
            return failure_solution(status, attributes, duals)
        value = nearest_float(translation.sign * attained)  # CVXPY negates the value of a maximum
        return Solution(status, value, {inverse_data[self.VAR_ID]: point}, duals or None, attributes)


def _worded(translation: Translation, result: Result, compiled: caller.Compiled | None) -> tuple[Proof, list[str]]:
    """The proof and the warnings. They have the names of `proof.problem` where the model's cannot be had."""
    voice = PythonVoice(problem := translation.problem)
    reason = voice.say(result.cause) if result.cause else None
    proof = Proof(result.status, *translation.bounds(result), problem, result.certificate, reason)
    proof.conflict, proof.shortfall, proof.fragile = result.conflict, result.shortfall, result.fragile
    proof.within, proof.robust = result.within, result.robust
    findings = [each for each in result.findings if each.kind in _CAUTIONS]
    cautions = list(voice.lines(findings))
    if compiled:
        task = "finding the model's names for the rows and variables of proof.problem"
        with advice(task) as lapse, holding(compiled.stale_parameters()):
            names = ModelVoice(translation, compiled)
            if heading := next((each for each in result.findings if each.kind is Conflict.HEADING), None):
                proof.conflict = names.of_conflict(heading.facts["members"]) or result.conflict
            if fragile := result.fragile:
                proof.fragile = replace(fragile, names=names.of_forms(fragile._forms) or fragile.names)
            cautions = list(names.lines(findings))
        cautions += voice.lines(lapse)
    if proof.fragile and proof.certificate:
        with advice("describing proof.fragile") as lapse:
            cautions.append("; ".join(voice.lines(fragile_findings(proof.fragile, proof.certificate))))
        cautions += voice.lines(lapse)
    return proof, cautions
