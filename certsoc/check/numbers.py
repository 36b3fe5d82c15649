"""Before any rule runs, the checker copies the certificate into its own types: exact numbers and 64-bit indices.

A certificate may come straight from the search or from a program, where a slip could leave a float in a vector, or an
index of a narrow type that wraps around.
"""

import numbers
import sys
from dataclasses import fields, is_dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from gmpy2 import mpq, mpz

from certsoc.certificate import Certificate, Convexity, Cut, Enclosure, Ledger, Shift, Shrink, Squares
from certsoc.check.report import require
from certsoc.conic import Conic
from certsoc.exact import Matrix, Vector
from certsoc.limits import enforce

_COPIES = 8  # about how many vectors of all the forms a rule holds at once
_RECORDS = {kind.__name__: kind for kind in (Certificate, Convexity, Cut, Enclosure, Ledger, Shift, Shrink, Squares)}


def owned(part: Any, declared: str = "Certificate") -> Any:
    """A copy of a part of a certificate, in the type that certificate.py declares for it."""
    if declared.endswith(" | None"):
        return None if part is None else owned(part, declared.removesuffix(" | None"))
    if declared.startswith("tuple["):
        require(isinstance(part, tuple | list), f"a {type(part).__name__} stands for a list")
        return tuple(owned(item, declared.removeprefix("tuple[").removesuffix(", ...]")) for item in part)
    if declared == "Witness":
        declared = "Enclosure" if isinstance(part, Enclosure) else "Vector"
    if record := _RECORDS.get(declared):
        require(isinstance(part, record), f"a {type(part).__name__} stands for a {declared}")
        return record(**{field.name: owned(getattr(part, field.name), str(field.type)) for field in fields(record)})
    if declared == "Vector":
        require(isinstance(part, Vector) and type(part.num) is np.ndarray, "a vector is not made of exact numbers")
        exact = part.num.dtype == object and part.num.ndim == 1 and set(map(type, part.num)) <= {int, mpz, mpq}
        require(exact and type(part.den) in (int, mpz) and part.den > 0, "a vector is not made of exact numbers")
        return Vector(part.num.copy(), part.den)
    if declared == "Matrix":
        require(isinstance(part, Matrix) and len(part.shape) == 2, f"a {type(part).__name__} stands for a matrix")
        (m, n), row, col = owned(part.shape, "tuple[int, ...]"), owned(part.row, "Indices"), owned(part.col, "Indices")
        entries = owned(part.entries, "Vector")
        require(len(row) == len(col) == len(entries) and 0 <= min(m, n) <= max(m, n) < 2**31, "a matrix is misshapen")
        require(np.all((row >= 0) & (row < m) & (col >= 0) & (col < n)), "an entry lies outside its matrix")
        return Matrix.of((m, n), row, col, entries)
    if declared in ("Indices", "Pairs"):
        array, row = np.array(part), (2,) * (declared == "Pairs")
        require(array.dtype.kind in "iu" and array.ndim and array.shape[1:] == row, "indices must be lists of integers")
        require(np.all(abs(array.astype(np.float64)) < 2**40), "an index or a scale is out of range")
        return array.astype(np.int64)
    if declared in ("str", "bool"):
        require(type(part).__name__ == declared, f"a {type(part).__name__} stands for a {declared}")
        return part
    whole = declared == "int"
    require(isinstance(part, numbers.Integral if whole else numbers.Rational), f"a {type(part).__name__} is not exact")
    ratio = int(part.numerator), int(part.denominator)
    return ratio[0] if whole else Fraction(*ratio) if declared == "Fraction" else mpq(*ratio)


def enforce_lengths(conic: Conic, certificate: Certificate) -> None:
    # One long number can spread to every form, and through an enclosure's row operations to every entry.
    encloses = any(isinstance(part, Enclosure) for part in (certificate.x, certificate.y, certificate.ray))
    places = _COPIES * sum(conic.a.shape) + encloses * len(conic.a.row)
    enforce("bytes", places * _longest(certificate), "the memory that checking numbers of this length may take")


def _longest(part: Any) -> int:
    """The size in bytes of the longest number in a part of a certificate."""
    if isinstance(part, Vector):
        size = int.__sizeof__ if set(map(type, part.num)) == {int} else sys.getsizeof  # the same, four times as fast
        return max(map(size, part.num), default=0) + sys.getsizeof(part.den)
    if is_dataclass(part):
        return _longest([getattr(part, field.name) for field in fields(part)])
    if isinstance(part, tuple | list):
        return max(map(_longest, part), default=0)
    return 0 if isinstance(part, np.ndarray) else sys.getsizeof(part)
