"""Exact answers to linear programs."""

from certsoc.solve.lp.driver import solve_lp
from certsoc.solve.lp.program import LinearAnswer

__all__ = ["LinearAnswer", "solve_lp"]
