"""The seam between the algorithms and their numbers: float64, multi-word floats, MPFR, mpmath, rationals and balls."""

from certsoc.numerics import kernels
from certsoc.numerics.arithmetic.base import Arithmetic, Number
from certsoc.numerics.arithmetic.floats import FLOAT64, Words

__all__ = ["FLOAT64", "NAMES", "Arithmetic", "Number", "arithmetic_named"]

NAMES = ("auto", "float64", "mpmath", "rational", "ball")


def arithmetic_named(name: str, bits: int) -> Arithmetic:
    """Beside the names that users give there are "mpfr", and "long" for the fastest floats that have so many bits."""
    if name == "float64":
        return FLOAT64
    if name == "long" and kernels.native and bits <= max(kernels.native.DTYPES):
        return Words(bits)
    from certsoc.numerics.arithmetic import multiple

    kinds = (multiple.Mpfr, multiple.Mpmath, multiple.Rationals, multiple.Balls)
    return {kind.name: kind for kind in kinds}["mpfr" if name == "long" else name](bits)
