"""Exact answers to linear programs."""

from certsoc.search.simplex.driver import solve_lp
from certsoc.search.simplex.program import LinearAnswer

__all__ = ["LinearAnswer", "solve_lp"]
