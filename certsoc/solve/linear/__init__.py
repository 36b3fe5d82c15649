"""Exact solutions of sparse and dense rational linear systems."""

from certsoc.solve.linear.basis import independent_rows, solve_any
from certsoc.solve.linear.square import solve_square

__all__ = ["independent_rows", "solve_any", "solve_square"]
