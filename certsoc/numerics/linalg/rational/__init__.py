"""Exact solutions of sparse and dense rational linear systems."""

from certsoc.numerics.linalg.rational.basis import solve_any
from certsoc.numerics.linalg.rational.elimination import has_independent_columns, independent_rows
from certsoc.numerics.linalg.rational.square import solve_square

__all__ = ["has_independent_columns", "independent_rows", "solve_any", "solve_square"]
