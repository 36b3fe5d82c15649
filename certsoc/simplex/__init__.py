"""Exact answers to linear programs."""

from certsoc.simplex.driver import solve_lp
from certsoc.simplex.program import LinearAnswer

__all__ = ["LinearAnswer", "solve_lp"]
