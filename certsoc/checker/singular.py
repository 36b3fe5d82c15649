"""SHIM: import these from certsoc.checker.definite, and delete this file."""

from certsoc.checker.definite import is_dense, singular_values_exceed

__all__ = ["is_dense", "singular_values_exceed"]
