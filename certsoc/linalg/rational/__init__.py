"""Exact solutions of sparse and dense rational linear systems."""

from certsoc.linalg.rational.basis import independent_rows, solve_any
from certsoc.linalg.rational.rank import has_independent_columns
from certsoc.linalg.rational.square import solve_square

__all__ = ["has_independent_columns", "independent_rows", "solve_any", "solve_square"]
