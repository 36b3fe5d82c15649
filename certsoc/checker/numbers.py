"""Before any rule runs, the checker copies the certificate into its own types: exact numbers and 64-bit indices.

A certificate may come straight from the search or from a program, where a slip could leave a float in a vector, or an
index of a narrow type that wraps around.
"""

import numbers
from typing import Any

import numpy as np
from gmpy2 import mpq, mpz

from certsoc.checker.rejection import require
from certsoc.exact import Matrix, Vector, counted, fraction
from certsoc.model.certificate import RECORDS, Enclosure, declared_types


def owned(part: Any, declared: str = "Certificate") -> Any:
    """A copy of a part of a certificate, in the type that certificate.py declares for it."""
    found = type(part).__name__
    if declared.endswith(" | None"):
        return None if part is None else owned(part, declared.removesuffix(" | None"))
    if declared.startswith("tuple["):
        require(isinstance(part, tuple | list), "WRONG_TYPE", found=found, declared="list")
        return tuple(owned(item, declared.removeprefix("tuple[").removesuffix(", ...]")) for item in part)
    if declared == "Witness":
        declared = "Enclosure" if isinstance(part, Enclosure) else "Vector"
    if record := RECORDS.get(declared):
        require(isinstance(part, record), "WRONG_TYPE", found=found, declared=declared)
        return record(**{name: owned(getattr(part, name), own) for name, own in declared_types(declared).items()})
    if declared == "Vector":
        require(isinstance(part, Vector) and type(part.num) is np.ndarray, "INEXACT_VECTOR")
        exact = part.num.dtype == object and part.num.ndim == 1 and set(map(type, part.num)) <= {int, mpz, mpq}
        require(exact and type(part.den) in (int, mpz) and part.den > 0, "INEXACT_VECTOR")
        return Vector(part.num.copy(), part.den)
    if declared == "Matrix":
        require(isinstance(part, Matrix) and len(part.shape) == 2, "WRONG_TYPE", found=found, declared="matrix")
        (m, n), row, col = owned(part.shape, "tuple[int, ...]"), owned(part.row, "Indices"), owned(part.col, "Indices")
        entries = owned(part.entries, "Vector")
        require(len(row) == len(col) == len(entries) and 0 <= min(m, n) <= max(m, n) < 2**31, "MISSHAPEN_MATRIX")
        require(np.all((row >= 0) & (row < m) & (col >= 0) & (col < n)), "ENTRY_OUTSIDE_MATRIX")
        return Matrix.of((m, n), row, col, entries)
    if declared in ("Indices", "Pairs"):
        array, row = np.array(part), (2,) if declared == "Pairs" else ()
        require(array.dtype.kind in "iu" and array.ndim and array.shape[1:] == row, "NOT_INDICES")
        require(np.all(abs(array.astype(np.float64)) < 2**40), "INDEX_OUT_OF_RANGE")
        return array.astype(np.int64)
    if declared in ("str", "bool"):
        require(found == declared, "WRONG_TYPE", found=found, declared=declared)
        return part
    whole = declared == "int"
    require(isinstance(part, numbers.Integral if whole else numbers.Rational), "INEXACT_NUMBER", found=found)
    ratio = int(part.numerator), int(part.denominator)
    if whole:
        return ratio[0]
    for term in ratio:
        counted.spend_on_number(term)
    return fraction(mpq(*ratio)) if declared == "Fraction" else mpq(*ratio)
