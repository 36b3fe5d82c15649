"""Rows that begin with a limit: ranges, and rows such as 10 >= x + y.

Only the ends of lines tell the two apart, so this is settled before the grammar, which does not see them.
"""

from __future__ import annotations

from bisect import bisect_left

import numpy as np

from certsoc.exact import Array
from certsoc.readers.lp.tokens import Tokens
from certsoc.readers.text import Notes

_TURNED = str.maketrans("<>", "><")


def settle_leading_limits(tokens: Tokens, notes: Notes) -> None:
    """The first relation of a range gets the kind O. Any other leading limit moves behind its sum."""
    relations = tokens.where("R")
    leading, starts = _leading(tokens, relations)
    if not leading.any():
        return
    order, lines, texts = np.arange(len(tokens)), tokens.lines.copy(), tokens.texts.copy()
    # A row cannot reach past a label, or past the next leading limit.
    fences = np.sort(np.concatenate([tokens.where("L"), starts[leading], [len(tokens)]]))
    first, following = relations[leading], np.append(relations[1:], len(tokens))[leading]
    fences = fences[np.searchsorted(fences, first)]
    breaks = _breaks(tokens)
    for start, at, second, fence in np.column_stack([starts[leading], first, following, fences]).tolist():
        between = breaks[bisect_left(breaks, at + 2) : bisect_left(breaks, second)]
        end = fence if fence <= second else _end_of_row(tokens, start, between, notes)
        if end is None:
            tokens.kinds[at] = ord("O")
        elif end > at + 1:
            order[start:end] = [*range(at + 1, end), at, *range(start, at)]
            lines[at + 1], lines[start : at + 1] = lines[start], lines[end - 1]
            texts[at] = texts[at].translate(_TURNED)
    tokens.rearrange(order, texts, lines)


def _leading(tokens: Tokens, relations: Array) -> tuple[Array, Array]:
    """A mask of the relations that follow a limit which begins a row, and where the signs of each limit begin."""
    unsigned = np.append(np.flatnonzero(tokens.kinds != ord("S")), len(tokens))
    rank = np.searchsorted(unsigned, relations)
    starts = np.where(rank > 1, unsigned[np.maximum(rank - 2, 0)] + 1, 0)
    opens = tokens.is_limit(relations - 1) & (tokens.starts_line(starts) | tokens.kind_at(starts - 1, "L"))
    # In 0 >= -2, the first number is the sum.
    right = unsigned[rank + 1]
    last = right >= len(tokens) - 1
    ends_row = last | tokens.starts_line(np.where(last, 0, right + 1)) | tokens.kind_at(right + 1, "L")
    opens &= ~(tokens.is_limit(right) & ends_row)
    # Otherwise the limit is a constant in a sum that began on the line above.
    is_free = (starts == 0) | tokens.kind_at(starts - 1, "L")
    is_free[1:] |= opens[:-1] | ((right[:-1] == starts[1:] - 1) & tokens.is_limit(right[:-1]))
    return opens & is_free, starts


def _breaks(tokens: Tokens) -> list[int]:
    """The first tokens of lines that could begin a row, below lines that could end a sum."""
    starts = np.flatnonzero(np.diff(tokens.lines)) + 1
    fits = np.isin(tokens.kinds[starts - 1], list(b"VN]")) & np.isin(tokens.kinds[starts], list(b"SVN["))
    return list(starts[fits].tolist())


def _end_of_row(tokens: Tokens, start: int, breaks: list[int], notes: Notes) -> int | None:
    """At which of the breaks before the next relation another row begins, or None if that relation ends a range."""
    if not breaks:
        return None
    for at in breaks:
        if tokens.kinds[at] != ord("S") and tokens.kinds[at - 1] != ord("N"):
            return at
    at, is_labelled = breaks[-1], start > 0 and tokens.kinds[start - 1] == ord("L")
    if is_labelled or tokens.texts[at] == "+":
        rule = "this line is read as the end of the range above it; if it is a row of its own, give it a label"
        notes.add(rule, "", int(tokens.lines[at]))
        return None
    rule = "this line is read as a row of its own; if it ends a range, give the range a label"
    notes.add(rule, "", int(tokens.lines[at]))
    return at
