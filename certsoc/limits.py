"""Limits on the size of input, so that a small file cannot ask for all of memory, or for hours."""

import os

from certsoc.errors import InputError

DEFAULTS = {
    "dimension": 10**8,  # variables, or rows
    "entries": 10**9,
    "declared": 5 * 10**6,  # variables and rows of a problem file, beyond those that its size accounts for
    "order": 3000,  # of a semidefinite block, of which the search holds some thirty dense copies
    "schur": 16_000,  # rows of the dense matrix that an iteration factors where there are such blocks
    "digits": 10**6,  # of one number
    "exponent": 10**5,  # of ten
    "nesting": 100,  # of JSON and XML
    "bytes": 2**32,  # of a file, unpacked
    "expansion": 500,  # unpacked bytes for each packed one, past an allowance
    "factoring": 2 * 10**7,  # operations on 64-bit words, for the quadratic terms of one file
    "work": 2 * 10**9,  # operations of the checker, for a small input. readers/allowance.py measures the input.
}
UNPACKED_ALLOWANCE = 1 << 26
_DECLARED_PER_BYTE = 200  # a packed list of diagonal entries stands for whole matrices


def limit(name: str) -> int:
    """The limit in force: the environment variable CERTSOC_MAX_<NAME>, or the default."""
    variable = f"CERTSOC_MAX_{name.upper()}"
    try:
        return int(os.environ.get(variable, DEFAULTS[name]))
    except ValueError:
        raise InputError(f"{variable} must be a whole number") from None


def enforce(name: str, value: int, what: str) -> None:
    if value > limit(name):
        raise InputError(f"{what} is past the limit of {limit(name)}; set CERTSOC_MAX_{name.upper()} to raise it")


def enforce_declared(count: int, stored: int, what: str, weight: int = 1) -> None:
    """For what a few bytes can ask for any amount of, in a file of `stored` bytes. Each costs `weight` empty rows."""
    allowed = (limit("declared") + _DECLARED_PER_BYTE * stored) // weight
    if count > allowed:
        raise InputError(
            f"{what}, {count}, is past the limit of {allowed} for a file of {stored} bytes; "
            "set CERTSOC_MAX_DECLARED to raise it"
        )


def enforce_unpacked(size: int, packed: int, what: str, allowance: int = UNPACKED_ALLOWANCE) -> None:
    """To be called as data unpack, with the counts of bytes so far."""
    enforce("bytes", size, f"the size in bytes of {what}")
    if size > allowance:
        enforce("expansion", size // max(packed, 1), f"the expansion ratio of {what}")
