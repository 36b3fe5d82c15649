"""Lines of some indices and a value, in which CBF and SDPA files list their matrices."""

import itertools
import re

import numpy as np

from certsoc.exact import Array, Vector
from certsoc.exact.numerals import Numerals, parse_lines

WHOLE = re.compile(r"\+?[0-9]{1,18}")
# Old versions of Microsoft's C library print infinity and NaN as 1.#INF, 1.#QNAN, 1.#IND or, rounded, 1.#J.
BEGINS_COMMENT = r"(?!(?<=1\.#)[IJQRS])"  # holds after any other #
_CHUNK = 1 << 12  # lines split at a time, which keeps the words of a large table out of memory


class MisfitError(ValueError):
    """The line at `index`, from 0, does not have the words of its table."""

    def __init__(self, index: int) -> None:
        self.index = index


def read_table(
    lines: list[str], axes: int, *, valued: bool = True, numerals: Numerals | None = None
) -> tuple[list[Array], Vector]:
    """The indices, one array for each axis, and the values. Raises MisfitError and NumeralError."""
    width, indices, texts = axes + valued, [np.zeros((axes, 0), np.int64)], []
    for start in range(0, len(lines), _CHUNK):
        chunk = lines[start : start + _CHUNK]
        # No line holds a NUL, so they are where they should be only if every line has the right number of words.
        words = " \0 ".join([*chunk, ""]).split()
        columns = [words[place :: width + 1] for place in range(width + 1)]
        numbers = list(itertools.chain(*columns[:axes]))
        digits = "".join(numbers)
        aligned = columns[-1] == ["\0"] * len(chunk) and len(words) == (width + 1) * len(chunk)
        if not (aligned and digits.isascii() and digits.isdigit() and max(map(len, numbers)) <= 18):
            for index, line in enumerate(chunk, start):
                if len(words := line.split()) != width or not all(map(WHOLE.fullmatch, words[:axes])):
                    raise MisfitError(index)
        indices.append(np.fromstring(" ".join(numbers), np.int64, sep=" ").reshape(axes, len(chunk)))
        texts.append("\n".join([*columns[axes], ""]) if valued else "")
    return list(np.concatenate(indices, axis=1)), parse_lines("".join(texts), numerals)


def first_repeat(keys: Array) -> tuple[int, int] | None:
    """The first place whose key has occurred before, and where it did."""
    order = np.argsort(keys, kind="stable")
    if not len(repeats := order[1:][np.diff(keys[order]) == 0]):
        return None
    return int(repeats.min()), int(np.argmax(keys == keys[repeats.min()]))
