"""The model that is being solved, and CVXPY's steps from it to a conic form.

CVXPY hands a solver only a minimisation in anonymous rows, and has no hook for more. What the user wrote can be had
only from the frames of its callers.
"""

import inspect
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from cvxpy import Problem as Model
from cvxpy import settings
from cvxpy.reductions.chain import Chain
from cvxpy.reductions.dgp2dcp.dgp2dcp import Dgp2Dcp
from cvxpy.reductions.flip_objective import FlipObjective
from cvxpy.reductions.solution import Solution

from certsoc.exact import Array


@dataclass(frozen=True)
class Compiled:
    """What the way back needs to know of the way in."""

    model: Any  # None if the reductions are applied by hand
    stuffed: Any  # CVXPY's last form of the model, which has its constraints in the order of the rows
    reductions: list[Any]  # on the way back, those before the solver
    inverse_data: list[Any] = field(default_factory=list)  # what each needs to be undone
    is_approximated: bool = False  # CVXPY replaced an atom by a similar one, and the user has been told
    parameters: list[tuple[Any, Any]] = field(default_factory=list)  # with their values on the way in

    @property
    def is_geometric(self) -> bool:
        return any(isinstance(step, Dgp2Dcp) for step in self.reductions)

    @property
    def sense(self) -> str:
        return "max" if any(isinstance(step, FlipObjective) for step in self.reductions) else "min"

    def stale_parameters(self) -> list[tuple[Any, Any]]:
        """Those that have another value by now, as they can between get_problem_data and unpack_results."""
        return [
            (leaf, value)
            for leaf, value in self.parameters
            if type(leaf._value) is not type(value) or np.sum(leaf._value != value)
        ]

    def solution_at(self, point: Array, duals: dict[int, Any] | None = None) -> Any:
        """The values that the model's variables and constraints get from those of the conic form."""
        solution = Solution(settings.OPTIMAL, 0.0, {self.stuffed.x.id: point}, duals or None, {})
        for step, inverse_data in zip(reversed(self.reductions), reversed(self.inverse_data), strict=True):
            solution = step.invert(solution, inverse_data)
        return solution


def being_compiled(stuffed: Any) -> Compiled:
    """With the reductions of the chain that is being applied, or whose rows are reused."""
    names = next(_callers(Chain | Model), {})
    chain = names.get("solving_chain", names.get("self"))
    names = next(_callers(Model), {})
    model = names["self"] if "solving_chain" in names else None
    return Compiled(model, stuffed, list(chain.reductions) if isinstance(chain, Chain) else [])


def being_inverted(compiled: Compiled) -> Compiled | None:
    """None if the solver's `invert` is called by hand."""
    names = next(_callers(Chain), {})
    if compiled.model is None or "solution" not in names:
        return None
    return replace(compiled, reductions=names["self"].reductions[:-1], inverse_data=names["inverse_data"][:-1])


def constraints_before_stuffing() -> list[Any]:
    """Those that CVXPY was to turn into rows. There are none if it reuses the rows of an earlier solve."""
    names = next(_callers(Chain | Model), {})
    if not isinstance(names.get("self"), Chain) or not names.get("inverse_data"):
        return []
    return list(names["inverse_data"][-1].id2cons.values())


def evaluates_parameters(model: Any) -> bool:
    """Whether the chain that is being built will replace them by their values."""
    names = next(_callers(Model), {})
    return bool(names.get("ignore_dpp")) or not model.is_dpp("dgp" if names.get("gp") else "dcp", quad_form_dpp="qp")


def is_bisecting() -> bool:
    """Whether the model is one of the series by which CVXPY solves a quasiconvex one."""
    return any(names.get("qcp") and not names["self"].is_dcp() for names in _callers(Model))


def warn(text: str, category: type[Warning]) -> None:
    """From the user's own line, since Python shows a text only once for each line."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(("cvxpy.", "certsoc.")):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, category, stacklevel=level)


def _callers(kind: Any) -> Iterator[dict[str, Any]]:
    """The local names of the methods of this kind of object that wait for the call in progress, the nearest first."""
    frame = inspect.currentframe()
    while frame is not None:
        if isinstance(frame.f_locals.get("self"), kind):
            yield dict(frame.f_locals)
        frame = frame.f_back
