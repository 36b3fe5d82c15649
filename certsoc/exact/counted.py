"""Arithmetic on arrays of exact numbers, which pays for its work wherever that is counted (work.py).

Elsewhere these are NumPy's own operations, and take floats too.
"""

from typing import Any, TypeAlias

import numpy as np
from gmpy2 import bit_length, gcd, lcm, mpq, mpz
from numpy.typing import NDArray

from certsoc.exact.work import gcd_cost, is_counting, product_cost, spend

Array: TypeAlias = NDArray[Any]

_SHORT_WORDS = 4  # up to which Python's integers are as fast as GMP's, and their lengths hardly matter
_SHORT_COST = 100


def words(number: Any) -> float:
    """The length in 64-bit words of an integer, or of both parts of a fraction."""
    return float(number.numerator.bit_length() + number.denominator.bit_length()) / 64


def lengths(values: Array) -> tuple[Array, bool]:
    """`words` of each entry, and whether there are fractions among them."""
    spend(100 * values.size)
    flat = values.ravel().tolist()
    kinds = set(map(type, flat))
    if mpq in kinds:
        return np.fromiter(map(words, flat), np.float64, len(flat)), True
    return np.fromiter(map(int.bit_length if kinds <= {int} else bit_length, flat), np.int64, len(flat)) / 64, False


def longest(values: Array) -> float:
    """The length in words of the longest entry. Raises TypeError unless all are Python's integers, or zero."""
    return max(map(int.bit_length, filter(None, values.ravel().tolist())), default=0) / 64


def _are_short(values: Array) -> bool:
    try:
        return longest(values) <= _SHORT_WORDS
    except TypeError:
        return False


def _as_array(values: Any) -> Array:
    """NumPy would turn a lone integer of GMP's into one of Python's."""
    return values if isinstance(values, np.ndarray) else np.fromiter([values], dtype=object)


def spend_on_each(values: Array) -> None:
    """For copying the entries, or rounding them."""
    if not is_counting():
        return
    if _are_short(values):
        spend(_SHORT_COST * values.size)
    else:
        sizes = lengths(values)[0]
        spend(product_cost(sizes, 0).sum(), held=sizes.sum())


def largest(values: Array, starts: Array) -> Array:
    """The largest size of an entry in each of the runs that begin at `starts`."""
    if is_counting():
        sizes, has_fractions = lengths(values)
        rival = np.maximum.reduceat(sizes, starts).repeat(np.diff(starts, append=len(values)))
        spend((2 * product_cost(rival, sizes) if has_fractions else product_cost(sizes, 0)).sum(), held=sizes.sum())
    return np.maximum.reduceat(abs(values), starts)


def _paid(left: Any, right: Any, *, is_sum: bool = False, reduces: bool = False) -> tuple[Any, Any]:
    """The operands of one operation on each pair of entries, once it is paid for."""
    if not is_counting():
        return left, right
    left, right = _as_array(left), _as_array(right)
    if not reduces and _are_short(left) and _are_short(right):
        spend(_SHORT_COST * max(len(left), len(right)))
        return left, right
    return left, _paid_by_length(left, right, is_sum, reduces)[0]


def _paid_by_length(left: Array, right: Array, is_sum: bool, reduces: bool) -> tuple[Array, Array | None]:
    """The right operand, and if all are integers then a bound on the length of each product."""
    (first, first_has_fractions), (second, second_has_fractions) = lengths(left), lengths(right)
    longer, shorter, both = np.maximum(first, second), np.minimum(first, second), first + second
    if reduces or first_has_fractions or second_has_fractions:
        spend(gcd_cost(longer, shorter).sum(), held=both.sum())
        return right, None
    spend(product_cost(longer, 0 if is_sum else shorter).sum(), held=both.sum())
    if not is_sum and shorter.max(initial=0) > _SHORT_WORDS:  # Python's products take up to 40 times as long
        right = np.fromiter(map(mpz, right), dtype=object)
    return right, np.where(shorter > 0, both, 0)


def multiply(left: Array, right: Any) -> Array:
    """Entry by entry, or by one number. So are the next three."""
    left, right = _paid(left, right)
    return left * right


def divide(left: Array, right: Any) -> Array:
    """One side must hold fractions."""
    left, right = _paid(left, right, reduces=True)
    return left / right


def add(left: Array, right: Any) -> Array:
    left, right = _paid(left, right, is_sum=True)
    return left + right


def subtract(left: Array, right: Any) -> Array:
    left, right = _paid(left, right, is_sum=True)
    return left - right


def sums(values: Array, starts: Array) -> Array:
    """Of the runs that begin at `starts`, the first at 0, along the last axis."""
    if is_counting() and len(starts):
        if _are_short(values):
            spend(_SHORT_COST * len(values))
        else:
            (sizes, has_fractions), counts = lengths(values), np.diff(starts, append=len(values))
            if has_fractions:
                return _sums_in_pairs(values, counts)
            spend((counts - 1) @ product_cost(np.maximum.reduceat(sizes, starts), 0))
    return np.add.reduceat(values, starts, axis=-1)


def _sums_in_pairs(values: Array, counts: Array) -> Array:
    """A sum of fractions may be as long as all its terms or as short as one, so its lengths are measured on the way."""
    while len(values) > len(counts):
        is_even = (np.arange(len(values)) - (counts.cumsum() - counts).repeat(counts)) % 2 == 0
        seconds, values = np.flatnonzero(~is_even), values.copy()
        values[seconds - 1] = add(values[seconds - 1], values[seconds])
        values, counts = values[is_even], (counts + 1) // 2
    return values


def total(values: Array) -> Any:
    return sums(values, np.zeros(1, dtype=np.int64))[0] if len(values) else 0


def dots(left: Array, right: Array, starts: Array) -> Array:
    """`sums` of the products."""
    if not is_counting() or (_are_short(left) and _are_short(right)):
        spend(2 * _SHORT_COST * len(left))
    else:
        right, sizes = _paid_by_length(left, right, is_sum=False, reduces=False)
        if sizes is None:
            return sums(left * right, starts)
        spend((np.diff(starts, append=len(left)) - 1) @ product_cost(np.maximum.reduceat(sizes, starts), 0))
    return np.add.reduceat(left * right, starts, axis=-1)


def dot(left: Array, right: Array) -> Any:
    return dots(left, right, np.array([0]))[0] if is_counting() and len(left) else np.dot(left, right)


def product(first: Any, second: Any) -> Any:
    """Of two integers."""
    if is_counting():
        shorter, longer = sorted([words(first), words(second)])
        spend(product_cost(longer, shorter))
        if shorter > _SHORT_WORDS:
            return mpz(first) * second
    return first * second


def quotient(dividend: Any, divisor: Any) -> Any:
    """Of two positive integers, rounded down."""
    if is_counting():
        spend(2 * product_cost(words(dividend), min(words(divisor), abs(words(dividend) - words(divisor)))))
    return mpz(dividend) // divisor


def spend_on_pair(first: Any, second: Any) -> None:
    """For a gcd of two numbers, or their sum, product or quotient as fractions."""
    if is_counting():
        spend(gcd_cost(*sorted([words(first), words(second)], reverse=True)))


def spend_on_number(value: Any) -> None:
    """For the few steps that a lone number goes through: to compare it with a bound, round it and write it out."""
    if is_counting():
        length = words(value)
        spend(4 * gcd_cost(length, length / 2))


def common_multiple(*numbers: Any) -> Any:
    """The least, of positive integers."""
    if not is_counting():
        return lcm(*numbers)
    multiple = 1
    for number in numbers:
        if number > multiple:
            multiple, number = number, multiple
        # Denominators often divide each other, which costs far less than a gcd.
        if number not in (1, multiple) and (rest := multiple - product(quotient(multiple, number), number)):
            spend_on_pair(number, rest)
            multiple = product(quotient(number, gcd(number, rest)), multiple)
    return multiple
