"""SHIM: import this from certsoc.checker.quadratic, and delete this file."""

from certsoc.checker.quadratic import as_first_read

__all__ = ["as_first_read"]
