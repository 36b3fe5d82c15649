"""Long lists of numbers from text and as text, by NumPy."""

import math
import re
from collections.abc import Iterator

import numpy as np

from certsoc.exact import Array, Vector, objects, spans
from certsoc.exact.vector import may_share
from certsoc.limits import limit

_ORDINARY_LENGTH = 4007  # the longest match of the next pattern, within what Python's int() converts
_ORDINARY = re.compile(r"(?:[+-]?+(?=\.?[0-9])[0-9]{0,2000}+(?:\.[0-9]{0,2000}+)?+(?:[eE][+-]?+[0-9]{1,3}+)?+\n)*+")
_FORTRAN_EXPONENT = re.compile(r"[dD](?<=[0-9.].)(?=[+-]?[0-9])")


def with_e(text: str) -> str:
    """Fortran's 1.5D3 as 1.5e3."""
    return _FORTRAN_EXPONENT.sub("e", text) if "d" in text or "D" in text else text


def pieces(text: str) -> Iterator[str]:
    """Whole lines, about 256 kB at a time. The words of a piece fit in the cache; those of a file would fill memory."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + (1 << 18)) + 1 or len(text)
        yield text[start:end]
        start = end


def decimals(lines: str) -> Vector | None:
    """From some decimals, one to a line. None unless they are ordinary, and are to share a denominator."""
    texts = list(pieces(lines))
    if limit("digits") < _ORDINARY_LENGTH or limit("exponent") < 999 or not all(map(_ORDINARY.fullmatch, texts)):
        return None
    parts = [_mantissas_and_exponents(piece.replace("E", "e")) for piece in texts]
    exponents = np.concatenate([exponents for _, exponents in parts])
    lowest = int(exponents.min(initial=0))
    if not may_share(-lowest * 10 // 3, -int(np.minimum(exponents, 0).sum()) * 10 // 3, len(exponents)):
        return None
    powers = objects(10**shift for shift in range(exponents.max(initial=0) - lowest + 1))
    num = np.concatenate([mantissas * powers[exponents - lowest] for mantissas, exponents in parts])
    common = math.gcd(10**-lowest, *num[exponents == lowest][:100])  # those of the last place nearly always settle it
    common = math.gcd(common, *num) if common > 1 else 1
    return Vector(num // common if common > 1 else num, 10**-lowest // common)


def _mantissas_and_exponents(lines: str) -> tuple[Array, Array]:
    characters = np.frombuffer(lines.encode(), dtype=np.uint8)
    ends, points, marks = (np.flatnonzero(characters == code) for code in b"\n.e")
    pointed, marked = np.searchsorted(ends, points), np.searchsorted(ends, marks)
    # Without its point, a number is one integer, or two if it has an exponent.
    integers = _integers(lines.replace(".", "").replace("e", "\n"))
    second = marked + np.arange(1, len(marked) + 1)
    exponents = np.zeros(len(ends), dtype=np.int64)
    exponents[marked], ends[marked] = integers[second], marks
    exponents[pointed] -= ends[pointed] - points - 1
    return np.delete(integers, second), exponents


def _integers(lines: str) -> Array:
    """NumPy reads them where none has more than 18 digits after its leading zeros, so that all fit in 64 bits."""
    characters = np.frombuffer(lines.encode(), dtype=np.uint8)
    ends = np.flatnonzero(characters == ord("\n"))
    surplus = np.diff(ends, prepend=-1) - 19  # characters before the last 18
    heads = spans((ends - 18 - surplus)[surplus > 0], surplus[surplus > 0])[1]
    if (characters[heads] > ord("0")).any():
        return objects(map(int, lines.split()))
    return np.fromstring(lines, np.int64, sep="\n")


def counts_line(counts: Array) -> str:
    """Some nonnegative machine integers, with a space between them."""
    if (largest := int(counts.max())) < len(counts) // 2:
        return _joined(_digits(np.arange(largest + 1)).take(counts, axis=0))
    return _joined(_digits(counts))


def _digits(counts: Array) -> Array:
    """A row of bytes for each number: zero bytes as padding, its digits, and a space."""
    width = len(str(counts.max()))
    rows = np.full((len(counts), width + 1), ord(" "), dtype=np.uint8)
    for place in range(width):
        higher = counts // 10
        rows[:, width - 1 - place] = (counts - 10 * higher + ord("0")) * ((counts > 0) | (place == 0))
        counts = higher
    return rows


def _joined(rows: Array) -> str:
    return rows.tobytes().translate(None, b"\0")[:-1].decode()
