"""Proved answers for linear, quadratic, second-order cone and semidefinite programs.

Trusted: the files beside this one, exact/, cones/, formats/ and check/. The rest only searches, and the checker
decides. A question enters at solve/, passes through stages/, and is answered by newton/, paper/ or simplex/.
docs/search.md has the map.

Names are imported when first used, so that checking a certificate loads no solver code.
"""

import importlib
import sys
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from certsoc.certificate import Certificate
    from certsoc.check.api import check
    from certsoc.check.report import Report
    from certsoc.errors import FragileWarning, InputError, InputWarning
    from certsoc.formats import read, write
    from certsoc.formats.certificate import load_certificate, save_certificate
    from certsoc.formats.solutions import read_solution
    from certsoc.problem import Problem
    from certsoc.solve.certify import certify
    from certsoc.solve.interior import interior
    from certsoc.solve.linprog import linprog
    from certsoc.solve.optimum import solve
    from certsoc.solve.result import Result

__version__ = "0.2.0"
__all__ = [
    "Certificate",
    "FragileWarning",
    "InputError",
    "InputWarning",
    "Problem",
    "Report",
    "Result",
    "certify",
    "check",
    "interior",
    "linprog",
    "load_certificate",
    "read",
    "read_solution",
    "save_certificate",
    "solve",
    "write",
]
_HOMES = {
    "certificate": "Certificate",
    "check.api": "check",
    "check.report": "Report",
    "errors": "FragileWarning InputError InputWarning",
    "formats": "read write",
    "formats.certificate": "load_certificate save_certificate",
    "formats.solutions": "read_solution",
    "problem": "Problem",
    "solve.certify": "certify",
    "solve.interior": "interior",
    "solve.linprog": "linprog",
    "solve.optimum": "solve",
    "solve.result": "Result",
}


class _Package(ModuleType):
    def __getattr__(self, name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names.split():
                return getattr(importlib.import_module(f"{__name__}.{home}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __setattr__(self, name: str, value: Any) -> None:
        # Importing the folders check/ and solve/ must not hide the functions of the same names.
        if not (name in __all__ and isinstance(value, ModuleType)):
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return __all__


sys.modules[__name__].__class__ = _Package
