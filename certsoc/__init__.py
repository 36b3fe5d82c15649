"""Proved answers for linear and second-order cone programs."""

from certsoc.errors import InputError, InputWarning
from certsoc.problem import Problem

__all__ = ["InputError", "InputWarning", "Problem"]
