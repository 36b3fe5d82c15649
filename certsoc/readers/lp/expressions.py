"""The objective and the constraints of an LP file, a whole section at a time."""

import itertools
import re
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from certsoc.exact import Array, Vector
from certsoc.readers.lp.tokens import Tokens

# In the kinds of tokens.py. Old versions of SCIP write a product without its star.
_PRODUCT = r"(?:N\*?)?+V(?:\^N|\*?V)"
_TERM = rf"(?:N\*?V|V|N|\[(?:S*+{_PRODUCT}(?:S++{_PRODUCT})*+)?+\](?:/N)?+)"
_SUM = rf"(?:S*+{_TERM}(?:S++{_TERM})*+)"
_LIMIT = "S*+[NI]"
_ROW = rf"(?=[^R])(L?+)((?:{_LIMIT}O)?+)({_SUM}?+)(R{_LIMIT})"
_OBJECTIVE = rf"(L?+)()({_SUM}?+)()"
_TURNED = str.maketrans("<>", "><")


class Terms(NamedTuple):
    row: Array
    variables: tuple[Array, ...]  # none, one or two factors, as places among the tokens
    values: Vector


class Expressions:
    """A row is a label, a limit and a relation, a sum, and a relation and a limit. `parts` has where each starts."""

    def __init__(self, tokens: Tokens, *, objective: bool) -> None:
        if not objective:
            _settle_leading_limits(tokens)
        self.tokens, spelling = tokens, tokens.spelling()
        grammar = _OBJECTIVE if objective else f"(?:{re.sub(r'[(](?![?])', '(?:', _ROW)})*+"
        if (good := _length(grammar, spelling, 0)) < len(spelling):
            raise self._fault(spelling, 0 if objective else good, objective)
        rows = re.findall(_OBJECTIVE, spelling)[:1] if objective else re.findall(_ROW, spelling)
        lengths = np.fromiter(map(len, itertools.chain.from_iterable(rows)), np.int64)
        self.parts = (np.cumsum(lengths) - lengths).reshape(-1, 4)
        self.ends = np.cumsum(lengths)[3::4]
        self.in_sum = np.repeat(np.arange(len(lengths)) % 4 == 2, lengths)
        # Otherwise the y of "x <= 3 - y" would begin the next row.
        starts = self.parts[self.parts[:, 0] == self.parts[:, 1], 0]
        if not objective and len(glued := starts[~tokens.starts_line(starts)]):
            raise tokens.unexpected(int(glued[0]), "the end of the line (a right side is one number)")

    def _fault(self, spelling: str, start: int, objective: bool) -> Exception:
        tokens = self.tokens
        at = start + _length(rf"L?+(?:{_LIMIT}O)?+{_SUM}?+", spelling, start)
        if spelling[at : at + 1] == "R" and not objective:
            if at == start:
                return tokens.unexpected(at, "a constraint (a range is written 1 <= x + y <= 2)")
            return tokens.unexpected(at + _length("RS*", spelling, at), "a number as the right side")
        if spelling[at : at + 1] == "[" and at > start and spelling[at - 1] in "NV]":
            return tokens.fault(at, "expected a sign before this bracket; a factor goes inside, as in [ 2 x ^ 2 ]")
        if opened := _length(rf"S*+\[(?:S*+{_PRODUCT})?+(?:S++{_PRODUCT})*+(?:S++(?:N\*?)?+V?+)?+", spelling, at):
            return tokens.unexpected(at + opened, "products such as 2 x * y or x ^ 2, with signs between, and then ]")
        if spelling[at : at + 1] == "S":
            return tokens.unexpected(at + _length("S*", spelling, at), "a term")
        if spelling[at : at + 1] in ("*", "^"):
            return tokens.fault(at, "a product or a square must stand in square brackets, as in [ x * y + x ^ 2 ]")
        if at > start and not objective and not tokens.starts_line(np.array([start]))[0] and spelling[start] != "L":
            return tokens.unexpected(start, "the end of the line (a right side is one number)")
        expected = "a sign, or Subject To at the start of a line" if objective else "a sign or a relation"
        return tokens.unexpected(at, expected)

    def labels(self) -> list[str | None]:
        starts = self.parts[:, 0]
        texts, labelled = self.tokens.texts[starts], self.tokens.kind_at(starts, "L").tolist()
        return [text if is_label else None for text, is_label in zip(texts, labelled, strict=True)]

    def terms(self) -> tuple[Terms, Terms, Terms]:
        """The constant, the linear and the quadratic ones."""
        tokens = self.tokens
        opening, closing = tokens.where("["), tokens.where("]")
        names, numbers = tokens.where("V"), tokens.where("N")
        bracketed = np.searchsorted(opening, names) > np.searchsorted(closing, names)
        alone = self.in_sum[numbers] & ~tokens.kind_at(numbers + 1, "V") & ~tokens.kind_at(numbers + 1, "*")
        twos = tokens.kind_at(numbers - 1, "^") | tokens.kind_at(numbers - 1, "/")
        for place in numbers[twos][tokens.texts[numbers[twos]] != "2"].tolist():
            if not re.fullmatch(r"2\.0*", tokens.texts[place]):
                raise tokens.unexpected(place, "2")
        constants, linear, factors = numbers[alone & ~twos], names[~bracketed], names[bracketed]
        # A square is listed twice, so that factors come in pairs.
        first, second = np.repeat(factors, 1 + tokens.kind_at(factors + 1, "^")).reshape(-1, 2).T
        bracket = np.searchsorted(opening, first) - 1
        values = self._coefficients(first, tokens.negated(opening)[bracket])
        halved = tokens.kind_at(closing + 1, "/")[bracket]
        values = Vector(values.num if halved.all() else np.where(halved, values.num, values.num * 2), values.den * 2)
        rows = [np.searchsorted(self.ends, places, side="right") for places in (constants, linear, first)]
        return (
            Terms(rows[0], (), tokens.numbers(constants, tokens.negated(constants))),
            Terms(rows[1], (linear,), self._coefficients(linear, False)),
            Terms(rows[2], (first, second), values),
        )

    def _coefficients(self, names: Array, negated: Array | bool) -> Vector:
        before = names - 1 - self.tokens.kind_at(names - 1, "*")
        written = self.tokens.kind_at(before, "N") & self.in_sum[before]
        negative = self.tokens.negated(np.where(written, before, names)) ^ negated
        return self.tokens.numbers(np.where(written, before, -1), negative)


def _length(pattern: str, spelling: str, start: int) -> int:
    match = re.compile(pattern).match(spelling, start)
    return match.end() - start if match else 0


def _settle_leading_limits(tokens: Tokens) -> None:
    """The first relation of a range gets the kind O. Any other leading limit moves behind its sum, as in 10 >= x + y.

    Only the ends of lines tell the two apart, so this is settled before the grammar, which does not see them.
    """
    relations = tokens.where("R")
    leading, starts = _leading(tokens, relations)
    if not leading.any():
        return
    order, lines, texts = np.arange(len(tokens)), tokens.lines.copy(), tokens.texts.copy()
    # A row cannot run past a label, or past the next leading limit.
    fences = np.sort(np.concatenate([tokens.where("L"), starts[leading], [len(tokens)]]))
    first, following = relations[leading], np.append(relations[1:], len(tokens))[leading]
    fences = fences[np.searchsorted(fences, first)]
    # A break is the first token of a line that could begin a row, below a line that could end a sum.
    tops = np.flatnonzero(np.diff(tokens.lines)) + 1
    breaks = tops[np.isin(tokens.kinds[tops - 1], list(b"VN]")) & np.isin(tokens.kinds[tops], list(b"SVN["))].tolist()
    for start, at, second, fence in np.column_stack([starts[leading], first, following, fences]).tolist():
        between = breaks[bisect_left(breaks, at + 2) : bisect_left(breaks, second)]
        end = fence if fence <= second else _end_of_row(tokens, start, between)
        if end is None:
            tokens.kinds[at] = ord("O")
        elif end > at + 1:
            order[start:end] = [*range(at + 1, end), at, *range(start, at)]
            lines[at + 1], lines[start : at + 1] = lines[start], lines[end - 1]
            texts[at] = texts[at].translate(_TURNED)
    tokens.rearrange(order, texts, lines)


def _leading(tokens: Tokens, relations: Array) -> tuple[Array, Array]:
    """A mask of the relations that follow a limit which begins a row, and where the signs of each limit begin."""
    starts = tokens.signs_start(relations - 1)
    opens = tokens.is_limit(relations - 1) & tokens.opens_statement(relations - 1)
    # In 0 >= -2, the first number is the sum.
    unsigned = np.append(tokens.unsigned, len(tokens))
    right = unsigned[np.searchsorted(unsigned, relations) + 1]
    last = right >= len(tokens) - 1
    ends_row = last | tokens.starts_line(np.where(last, 0, right + 1)) | tokens.kind_at(right + 1, "L")
    opens &= ~(tokens.is_limit(right) & ends_row)
    # Otherwise the limit is a constant in a sum that began on the line above.
    is_free = (starts == 0) | tokens.kind_at(starts - 1, "L")
    is_free[1:] |= opens[:-1] | ((right[:-1] == starts[1:] - 1) & tokens.is_limit(right[:-1]))
    return opens & is_free, starts


def _end_of_row(tokens: Tokens, start: int, breaks: list[int]) -> int | None:
    """At which of the breaks before the next relation another row begins, or None if that relation ends a range."""
    if not breaks:
        return None
    for at in breaks:
        if tokens.kinds[at] != ord("S") and tokens.kinds[at - 1] != ord("N"):
            return at
    at, is_labelled = breaks[-1], start > 0 and tokens.kinds[start - 1] == ord("L")
    if is_labelled or tokens.texts[at] == "+":
        rule = "this line is read as the end of the range above it; if it is a row of its own, give it a label"
        tokens.note(rule, [at])
        return None
    tokens.note("this line is read as a row of its own; if it ends a range, give the range a label", [at])
    return at
