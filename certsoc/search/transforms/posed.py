# SHIM: study/peers.py should call stack_for(problem, objective_too=...).conic, from search/transforms/quadratics.py
from types import SimpleNamespace
from typing import Any

from certsoc.model.problem import restated
from certsoc.search.transforms.quadratics import stack_for


def Posing(problem: Any) -> Any:
    return problem


def pose(problem: Any, objective_too: bool) -> Any:
    return SimpleNamespace(problem=restated(problem, stack_for(problem, objective_too=objective_too).conic))
