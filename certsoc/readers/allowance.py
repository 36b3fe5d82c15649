"""Where the limit on the checker's work is in force. docs/trust.md states it."""

import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import wraps
from typing import Any, TypeVar, cast

from certsoc.exact.work import counting, spend
from certsoc.model.problem import Problem
from certsoc.readers.text import read_sized, source_name

Measure = TypeVar("Measure", bound=Callable[..., Any])

_PLAIN = bytes.maketrans(b"\r\n\t[<;|", b",,,,,,,")  # one mark for a new item


def allowing(problem: Problem, answer: Any) -> AbstractContextManager[None]:
    """Counts the work on a certificate, a solution or a vector."""
    return counting(lambda: _size(problem, answer), "this answer")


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
    with counting(lambda: _size(problem, None, stored), source_name(path)):
        _spend_on_text(data)
        yield data


def _spend_on_text(data: bytes) -> None:
    spend(150 * len(data))
    plain = data.replace(b"\0", b"").replace(b"\r\n", b"\n").translate(_PLAIN)  # wide encodings hold zeros
    each = 400 if b'"certsoc-certificate"' in plain else 10_000  # the readers of solutions try several readings
    spend(each * plain.count(b","))


def _size(problem: Problem | None, answer: Any, stored: int | None = None) -> float:
    from certsoc.readers.input_size import input_size  # which few checks need

    return input_size(problem, answer, stored)
