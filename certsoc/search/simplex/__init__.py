"""Exact answers to linear programs."""

from certsoc.search.simplex.driver import solve_lp

__all__ = ["solve_lp"]
