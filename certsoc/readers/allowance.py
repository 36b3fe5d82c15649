"""The size of the checker's input, with which the limit on its work grows. docs/trust.md states the limit.

Size is what the author had to write down. It is not what exponents, repeats or packing make of that.
"""

from __future__ import annotations

import os
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import fields, is_dataclass
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
from gmpy2 import bit_scan1, mpq, mpz

from certsoc.exact import Vector
from certsoc.exact.work import counting, spend
from certsoc.model.problem import Problem, conic_of
from certsoc.readers.text import read_sized, source_name

Measure = TypeVar("Measure", bound=Callable[..., Any])

_PLAIN = bytes.maketrans(b"\r\n\t[<;|", b",,,,,,,")  # one mark for a new item


def allowing(problem: Problem, answer: Any) -> AbstractContextManager[None]:
    """Counts the work on a certificate, a solution or a vector."""
    return counting(lambda: _problem_size(problem) + _answer_size(_packed_bytes(answer)), "this answer")


def limited(measure: Measure) -> Measure:
    """For a function of a problem and of vectors, which may be called outside a whole check."""

    @wraps(measure)
    def counted(problem: Problem, *vectors: Any, **options: Any) -> Any:
        with allowing(problem, vectors):
            return measure(problem, *vectors, **options)

    return cast(Measure, counted)


@contextmanager
def opened(path: str | os.PathLike[str], problem: Problem | None) -> Iterator[bytes]:
    """The content of a certificate's or a solution's file. The work on it is counted, and has paid for parsing it."""
    data, stored = read_sized(path)
    with counting(lambda: _answer_size(stored) + (0 if problem is None else _problem_size(problem)), source_name(path)):
        _spend_on_text(data)
        yield data


def _spend_on_text(data: bytes) -> None:
    spend(150 * len(data))
    plain = data.replace(b"\0", b"").replace(b"\r\n", b"\n").translate(_PLAIN)  # wide encodings hold zeros
    each = 400 if b'"certsoc-certificate"' in plain else 10_000  # the readers of solutions try several readings
    spend(each * plain.count(b","))


def _problem_size(problem: Problem) -> float:
    conic = conic_of(problem)
    # Each quadratic is a matrix of its own, as wide as the problem, and a semidefinite block needs dense products.
    size = sum(conic.a.shape) + len(conic.quadratic_rows) * (200 + len(conic.c) / 20)
    size += (20 + conic.cones.sizes[conic.cones.matrices[conic.cones.starts]] ** 1.5 / 200).sum()
    return size + sum(max(len(vector), _digits(vector.num.tolist())) for vector in _vectors(conic))


def _answer_size(stored: int) -> float:
    """A square, since honest work outgrows the answer: a chain packs a thousandfold, and a sparse factor fills in."""
    return stored**2 / 1000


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
