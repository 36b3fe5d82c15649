"""Where the names that a released pickle may hold are now."""

import importlib
import sys
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# By old module: the modules that hold its names now, in the order in which they are searched.
MOVED = {
    "certificate": "model.certificate",
    "check.api": "drivers.check",
    "check.report": "results.report",
    "cones": "model.cones",
    "cones.blocks": "model.cones",
    "cones.product": "model.cones",
    "conic": "model.conic model.faces",
    "core.statistics": "results.statistics",
    "cvxpy": "cvxpy.refusals moved",
    "formats": "readers writers",
    "formats.certificate": "readers.certificate writers.certificate",
    "formats.quadratic": "model.quadratic",
    "formats.solutions": "solutions.formats",
    "formats.solutions.record": "solutions.formats",
    "layout": "model.layout",
    "problem": "model.problem",
    "solve.api": "drivers.solve drivers.interior",
    "solve.certify": "drivers.certification.certify",
    "solve.interior": "drivers.interior",
    "solve.linprog": "drivers.linprog",
    "solve.optimum": "drivers.solve",
    "solve.readout": "results.answer",
    "solve.result": "results.result",
    "stages.fragility": "results.fragile",
    "study.families": "study.families.catalogue",
    "study.page": "study.pages.page",
}
RENAMED = {"NotConvexError": "RefusedModel", "Readout": "Answer"}


class _Objective(float):
    """In release 0.1, the value of a solved CVXPY model. Its proof is in the model's `solver_stats` too."""

    def __new__(cls, value: float, proof: Any = None) -> "_Objective":
        return super().__new__(cls, value)


def find_spec(name: str) -> ModuleSpec | None:
    """For a module that the import system has found nowhere else."""
    is_moved = any(f"certsoc.{old}.".startswith(f"{name}.") for old in MOVED)
    return ModuleSpec(name, _Loader(), is_package=True) if is_moved else None


def complete(package: str) -> None:
    """For a subpackage that has just been imported: those of its modules that still exist, but have lost a name."""
    for old in MOVED:
        if old.split(".")[0] == package and (module := sys.modules.get(f"certsoc.{old}")):
            _Loader().exec_module(module)


class _Loader(Loader):
    def exec_module(self, module: ModuleType) -> None:
        def find(old: str) -> Any:
            name = RENAMED.get(old, old)
            for home in MOVED.get(module.__name__.removeprefix("certsoc."), "").split():
                if hasattr(new := importlib.import_module(f"certsoc.{home}"), name):
                    return getattr(new, name)
            raise AttributeError(f"module {module.__name__!r} has no attribute {old!r}")

        vars(module)["__getattr__"] = find
