"""Proved answers for linear, quadratic, second-order cone and semidefinite programs.

    read -> transform -> search -> round -> undo -> check -> render

Trusted: exact/, model/, readers/ and checker/, with errors.py and limits.py. The rest only searches, and the checker
decides. docs/architecture.md has the map.

Names are imported when first used, so that checking a certificate loads no solver code.
"""

import importlib
import sys
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from certsoc.drivers.certification.certify import certify
    from certsoc.drivers.check import check
    from certsoc.drivers.interior import interior
    from certsoc.drivers.linprog import linprog
    from certsoc.drivers.solve import solve
    from certsoc.errors import FragileWarning, InputError, InputWarning
    from certsoc.model.certificate import Certificate
    from certsoc.model.problem import Problem
    from certsoc.readers import read
    from certsoc.readers.certificate import load_certificate
    from certsoc.results.report import Report
    from certsoc.results.result import Result
    from certsoc.solutions.formats import read_solution
    from certsoc.writers import write
    from certsoc.writers.certificate import save_certificate

__version__ = "0.2.0"
__all__ = ["Certificate", "FragileWarning", "InputError", "InputWarning", "Problem", "Report", "Result", "certify"]
__all__ += ["check", "interior", "linprog", "load_certificate", "read", "read_solution", "save_certificate"]
__all__ += ["solve", "write"]
_HOMES = {
    "results.report": "Report",
    "drivers.certification.certify": "certify",
    "drivers.check": "check",
    "drivers.interior": "interior",
    "drivers.linprog": "linprog",
    "drivers.solve": "solve",
    "errors": "FragileWarning InputError InputWarning",
    "model.certificate": "Certificate",
    "model.problem": "Problem",
    "readers": "read",
    "readers.certificate": "load_certificate",
    "results.result": "Result",
    "solutions.formats": "read_solution",
    "writers": "write",
    "writers.certificate": "save_certificate",
}


class _Package(ModuleType):
    def __getattr__(self, name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names.split():
                return getattr(importlib.import_module(f"{__name__}.{home}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __setattr__(self, name: str, value: Any) -> None:
        # An old pickle imports the modules certsoc.check and certsoc.solve, which must not hide those functions.
        if not (name in __all__ and isinstance(value, ModuleType)):
            super().__setattr__(name, value)
        if name in ("cvxpy", "study"):  # an old pickle may look there for a class that has since moved
            importlib.import_module("certsoc.moved").complete(name)

    def __dir__(self) -> list[str]:
        return __all__


class _MovedModules:
    """The last finder of the import system."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> Any:
        return importlib.import_module("certsoc.moved").find_spec(name) if name.startswith("certsoc.") else None


sys.modules[__name__].__class__ = _Package
sys.meta_path.append(_MovedModules())
