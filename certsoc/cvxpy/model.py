"""What the user wrote, which CVXPY does not pass on: the sense, and the names of constraints and variables."""

from __future__ import annotations

import copy
import inspect
from dataclasses import dataclass
from typing import Any

import numpy as np
from cvxpy import Maximize
from cvxpy import Problem as Model
from cvxpy.constraints import PSD, SOC
from cvxpy.reductions.chain import Chain
from cvxpy.reductions.dgp2dcp.dgp2dcp import Dgp2Dcp
from cvxpy.reductions.flip_objective import FlipObjective

from certsoc.cones.triangle import dimension_of
from certsoc.cvxpy.translation import Translation
from certsoc.exact import Array
from certsoc.problem import conic_of


def _callers_names(kind: Any) -> dict[str, Any]:
    """The local names of the nearest method of this kind of object that is waiting for the call in progress.

    CVXPY hands a solver only a minimisation in anonymous rows, and has no hook for more. The sense and the constraints
    that the user wrote can be had only from its callers.
    """
    frame = inspect.currentframe()
    while frame is not None and not isinstance(frame.f_locals.get("self"), kind):
        frame = frame.f_back
    return {} if frame is None else dict(frame.f_locals)


def _caller(kind: Any) -> Any:
    return _callers_names(kind).get("self")


def model_value(solution: Any) -> float | None:
    """What `model.value` is about to be, as CVXPY evaluates the objective at the float point, if that is known.

    In a geometric program the solver's objective is a logarithm, and there is nothing to compare.
    """
    model, inverting = _caller(Model), _callers_names(Chain)
    if model is None or "inverse_data" not in inverting:
        return None
    steps = list(zip(inverting["self"].reductions, inverting["inverse_data"], strict=True))[:-1]
    if any(isinstance(step, Dgp2Dcp) for step, _ in steps):
        return None
    solution = copy.deepcopy(solution)
    for step, inverse_data in reversed(steps):
        solution = step.invert(solution, inverse_data)
    if not all(variable.id in solution.primal_vars for variable in model.variables()):
        return None
    model.unpack(solution)
    return float(model.value)


def maximises() -> bool:
    asking = _caller(Chain | Model)
    if isinstance(asking, Model):
        return isinstance(asking.objective, Maximize)
    return asking is not None and any(isinstance(step, FlipObjective) for step in asking.reductions)


@dataclass(frozen=True)
class ModelNames:
    """Rows and variables in the model's terms. Without a model that is being solved there are none."""

    translation: Translation
    constraints: list[Any]  # as CVXPY hands them to a solver
    stuffed: Any  # CVXPY's last form of the model, which knows the columns of each variable

    def of_forms(self, forms: list[int]) -> list[str]:
        (m, n), places = self.translation.problem.shape, np.array(forms)
        return self._of_variables(places[places < n]) + self.of_rows(np.isin(n + np.arange(m), places))

    def of_rows(self, used: Array) -> list[str]:
        """A row that an atom brings with it goes by the constraint that holds the atom."""
        if (model := _caller(Model)) is None:
            return []
        a, start = conic_of(self.translation.problem).a, 0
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
            places = self.translation.order[columns] - self.stuffed.var_id_to_col[variable.id]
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
