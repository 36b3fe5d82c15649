"""SHIM: use certsoc.checker.claims.require_feasible, with no names. The rest are in certsoc.checker.enclosure."""

from typing import Any

from certsoc.checker import claims
from certsoc.checker.enclosure import RANGE, norm_bound, objective_bound, row_units, unmoved
from certsoc.checker.enclosure import half_widths as reach_of

__all__ = ["RANGE", "norm_bound", "objective_bound", "reach_of", "require_feasible", "row_units", "unmoved"]


def require_feasible(conic: Any, witness: Any, _: Any, **options: Any) -> claims.Feasible:
    return claims.require_feasible(conic, witness, **options)
