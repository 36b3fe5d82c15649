"""The limit on the checker's work. docs/trust.md states it.

Whatever may be costly calls `spend` first, with an estimate from the lengths of its operands. So a refusal comes
before the work, and is the same on every machine. One operation stands for about a nanosecond.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from certsoc.errors import InputError
from certsoc.limits import enforce, limit

_DOUBLING_SIZE = 10**5  # each time that the input has this size, it is allowed the limit once more
_CALL = 8000  # operations, for the interpreter and NumPy to get any step under way
_HELD = 8  # about how many results of one step a rule holds at once


@dataclass
class _Account:
    subject: str
    limit: int
    memory: int  # the limit on bytes
    size: Callable[[], float]  # of the input. Few checks reach the bare limit, and only those need to measure it.
    spent: float = 0
    earned: float = 0  # counts as more size
    step: float = math.inf  # the most that is earned at once
    held: float = 0  # the most bytes at once

    def settle(self) -> None:
        if self.held > self.memory:
            enforce("bytes", math.ceil(self.held), "the memory that checking numbers of this length may take")
        if self.spent > self.limit:
            share = self.spent / (1 + (self.size() + self.earned) / _DOUBLING_SIZE)
            enforce("work", math.ceil(share), f"the work on {self.subject}, relative to its size,")


_account: ContextVar[_Account | None] = ContextVar("work", default=None)


@contextmanager
def counting(size: Callable[[], float], subject: str) -> Iterator[None]:
    """Limits the work in this block, unless an outer block does."""
    if is_counting():
        yield
        return
    account = _Account(subject, limit("work"), limit("bytes"), cache(size))
    token = _account.set(account)
    try:
        yield
    finally:
        _account.reset(token)
        account.settle()  # code that took the refusal for a fault of the input must not turn it into a verdict


def is_counting() -> bool:
    return _account.get() is not None


def spend(operations: float, *, held: float = 0) -> None:
    """Raises InputError past the limit. `held` is the number of 64-bit words in the result."""
    if (account := _account.get()) is not None:
        account.spent += _CALL + float(operations)
        account.held = max(account.held, 8 * _HELD * held)
        account.settle()


def earn(size: float) -> None:
    """For a step that the problem admits only so many times, such as one that narrows a face."""
    if (account := _account.get()) is not None:
        account.earned += min(size, account.step)


def earn_at_most(size: float) -> None:
    """For each later step, where the answer can enlarge the program that the steps are about."""
    if (account := _account.get()) is not None:
        account.step = size


def if_affordable(measure: Callable[[], Any], size: float) -> Any:
    """A detail of a verdict that is settled without it, or None past a limit. Its input has this size."""
    account = _account.get()
    token = _account.set(account and replace(account))  # a copy, so that a refusal here is forgotten
    try:
        with counting(lambda: size, "this detail"):
            return measure()
    except InputError:
        return None
    finally:
        _account.reset(token)


def product_cost(longer: Any, shorter: Any) -> Any:
    """Of two integers with these lengths in 64-bit words. The costs here were fitted to GMP and FLINT."""
    return 50 + longer * (8 + 6 * shorter**0.5)


def gcd_cost(longer: Any, shorter: Any) -> Any:
    """Which any sum or product of two fractions has."""
    return 2 * product_cost(longer, shorter) + 10 * product_cost(shorter, shorter)
