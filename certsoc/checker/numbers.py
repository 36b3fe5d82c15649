"""Before any rule runs, the checker copies the certificate into its own types: exact numbers and 64-bit indices.

A certificate may come straight from the search or from a program, where a slip could leave a float in a vector, or an
index of a narrow type that wraps around.
"""

import numbers
from dataclasses import fields
from typing import Any

import numpy as np
from gmpy2 import mpq, mpz

from certsoc.checker.report import require
from certsoc.exact import Matrix, Vector, counted, fraction
from certsoc.model.certificate import Certificate, Convexity, Cut, Enclosure, Ledger, Shift, Shrink, Squares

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
    if whole:
        return ratio[0]
    for term in ratio:
        counted.spend_on_number(term)
    return fraction(mpq(*ratio)) if declared == "Fraction" else mpq(*ratio)
