"""The size of the checker's input, with which the limit on its work grows.

Size is what the author had to write down. It is not what exponents, repeats or packing make of that.
"""

import zlib
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
from gmpy2 import bit_scan1, mpq, mpz

from certsoc.exact import Vector
from certsoc.model.problem import Problem, conic_of


def input_size(problem: Problem | None, answer: Any, stored: int | None) -> float:
    """An answer from a file has its `stored` bytes."""
    stored = _packed_bytes(answer) if stored is None else stored
    # A square, since honest work outgrows the answer: a chain packs a thousandfold, and a sparse factor fills in.
    return stored**2 / 1000 + (0 if problem is None else _problem_size(problem))


def _problem_size(problem: Problem) -> float:
    conic = conic_of(problem)
    # Each quadratic is a matrix of its own, as wide as the problem, and a semidefinite block needs dense products.
    size = sum(conic.a.shape) + len(conic.quadratic_rows) * (200 + len(conic.c) / 20)
    size += (20 + conic.cones.sizes[conic.cones.matrices[conic.cones.starts]] ** 1.5 / 200).sum()
    return size + sum(max(len(vector), _digits(vector.num.tolist())) for vector in _vectors(conic))


def _packed_bytes(answer: Any) -> int:
    """Of its distinct numerators, as a compressed file would hold them."""
    vectors = [vector.num.ravel().tolist() for vector in _vectors(answer) if isinstance(vector.num, np.ndarray)]
    numbers = dict.fromkeys(number for vector in vectors for number in vector if type(number) in (int, mpz, mpq))
    return len(zlib.compress(",".join(str(mpq(number)).rstrip("0") for number in numbers).encode(), 1))


def _vectors(part: Any) -> Iterator[Vector]:
    if isinstance(part, Vector):
        yield part
    elif is_dataclass(part):
        yield from _vectors([getattr(part, field.name) for field in fields(part)])
    elif isinstance(part, tuple | list):
        for item in part:
            yield from _vectors(item)


def _digits(numbers: list[Any]) -> float:
    """The 64-bit words of the distinct numbers, less those that a power of ten can account for."""
    terms = {term for number in set(numbers) if number for term in (number.numerator, number.denominator)}
    return sum(max(1, (term.bit_length() - 10 * bit_scan1(term) / 3) / 64) for term in terms)
