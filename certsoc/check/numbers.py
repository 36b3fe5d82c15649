"""Before any rule runs: a certificate's numbers are exact, and short enough to compute with.

A certificate may come straight from the search, where a slip could leave a float or a 64-bit integer in a vector.
"""

import sys
from dataclasses import fields, is_dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from gmpy2 import mpq, mpz

from certsoc.certificate import Certificate, Enclosure
from certsoc.check.report import require
from certsoc.conic import Conic
from certsoc.exact import Vector
from certsoc.limits import enforce

_COPIES = 8  # about how many vectors of all the forms a rule holds at once


def require_exact_numbers(conic: Conic, certificate: Certificate) -> None:
    # One long number can spread to every form, and through an enclosure's row operations to every entry.
    encloses = any(isinstance(part, Enclosure) for part in (certificate.x, certificate.y, certificate.ray))
    places = _COPIES * sum(conic.a.shape) + encloses * len(conic.a.row)
    enforce("bytes", places * _longest(certificate), "the memory that checking numbers of this length may take")


def _longest(part: Any) -> int:
    """The size in bytes of the longest number in a part of a certificate."""
    if isinstance(part, Vector):
        exact = part.num.dtype == object and set(map(type, part.num)) <= {int, mpz, mpq}
        require(exact and type(part.den) in (int, mpz) and part.den > 0, "a vector is not made of exact numbers")
        return max(map(sys.getsizeof, part.num), default=0) + sys.getsizeof(part.den)
    if is_dataclass(part):
        return _longest([getattr(part, field.name) for field in fields(part)])
    if isinstance(part, tuple | list):
        return max(map(_longest, part), default=0)
    if isinstance(part, np.ndarray):
        require(part.dtype.kind == "i", "indices and scales must be signed integers")
        return 0
    require(
        isinstance(part, int | np.int64 | mpz | mpq | Fraction | str | None), f"a {type(part).__name__} is not exact"
    )
    return sys.getsizeof(part)
