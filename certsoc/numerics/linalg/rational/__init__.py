"""Exact solutions of sparse and dense rational linear systems."""

from certsoc.numerics.linalg.rational.basis import independent_rows, solve_any
from certsoc.numerics.linalg.rational.rank import has_independent_columns
from certsoc.numerics.linalg.rational.square import solve_square

__all__ = ["has_independent_columns", "independent_rows", "solve_any", "solve_square"]
