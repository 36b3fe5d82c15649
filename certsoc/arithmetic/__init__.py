"""The seam between the algorithms and their numbers: float64, MPFR, mpmath, FLINT rationals and FLINT balls."""

from certsoc.arithmetic.base import Arithmetic, Number
from certsoc.arithmetic.float64 import FLOAT64

__all__ = ["FLOAT64", "NAMES", "Arithmetic", "Number", "arithmetic_named"]

NAMES = ("auto", "float64", "mpmath", "rational", "ball")


def arithmetic_named(name: str, bits: int) -> Arithmetic:
    """Beside the names that users give there is "mpfr", which is what "auto" uses beyond float64."""
    if name == "float64":
        return FLOAT64
    from certsoc.arithmetic import multiple

    kinds = (multiple.Mpfr, multiple.Mpmath, multiple.Rationals, multiple.Balls)
    return {kind.name: kind for kind in kinds}[name](bits)
