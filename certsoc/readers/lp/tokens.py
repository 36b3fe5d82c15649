"""A section of an LP file as tokens. Each has a kind of one character, so a grammar is a regular expression.

V a name    N a number    S a sign    R a relation    L a label, without its colon
[ ] / * ^ stand for themselves, > is the arrow of an indicator constraint, and ? is anything else

Later steps tell more kinds: I is infinity, F the word "free", and O the relation that opens a range.
"""

import operator
import re

import numpy as np

from certsoc.errors import InputError
from certsoc.exact import Array, Vector, objects
from certsoc.exact.numerals import NumeralError, Numerals, parse_lines, quoted
from certsoc.exact.text import pieces
from certsoc.readers.lp.sections import Section
from certsoc.readers.text import Notes

_NUMBER = r"(?:[0-9]++(?:/[0-9]++|\.?+[0-9]*+)|\.[0-9]++)(?:[eE][-+]?+[0-9]++)?+"
_LETTER = r"[^-+*^<>=:\[\]()\s]"
# Brackets that touch a name belong to it, whatever they hold: x[-1,2] is a name, and x] is not.
_NAME = rf"(?![0-9.,;/]){_LETTER}++(?:\[[^\s\[\]:]*+\]|\([^\s()]*+\)|[()]|{_LETTER}++)*+"
_MARKS = r"<?->|[<>]=?|=[<>=]?|\S"
_LINE = r"\n(?:[^\S\n]*+[^\s:]++(?=[^\S\n]*+:))?+"  # with the label that starts it, which may hold any sign
_COMMON = r"[-+](?!>)|[0-9][0-9]*+\.?+[0-9]*+(?=\s)|[A-Za-z_][A-Za-z_0-9]*+(?=\s)"  # tried first, for speed
_PLAIN = re.compile(rf"[^\S\n]*+({_COMMON}|{_NUMBER}|{_NAME}|{_LINE}|{_MARKS})")
# Gurobi and SCIP put blanks around each name, and so allow a-b and 1st.
_SPACED = re.compile(rf"[^\S\n]*+({_COMMON}|{_NUMBER}(?!\S)|[^-+*^<>=:\[\]/\s][^\s:^]*+|{_LINE}|{_MARKS})")
_HINTS = {
    ",": "; write numbers with a decimal point and no commas",
    "(": "; multiply brackets out",
    ";": "; a line needs no mark at its end",
}
_KINDS = np.full(256, ord("V"), np.uint8)  # by first character
for _characters, _kind in [("0123456789.", "N"), ("+-", "S"), ("<>=", "R"), (",;()", "?")]:
    _KINDS[list(_characters.encode())] = ord(_kind)
_KINDS[list(b"[]/*^:\n")] = list(b"[]/*^:\n")


class TokenError(InputError):
    """The character at fault has this `index` in its line, from 0."""

    index: int


class Tokens:
    def __init__(self, section: Section, numerals: Numerals, notes: Notes, *, spaced: bool) -> None:
        self.section, text, line = section, section.text.rstrip(), section.line
        self.numerals, self.notes = numerals, notes
        pattern = _SPACED if spaced else _PLAIN
        words, firsts = [], []
        for piece in pieces(text):
            # With a last token, blanks at the end are passed once, and not searched again from each of them.
            words.append(objects(found := pattern.findall("\n" + piece.removesuffix("\n") + " \0")[:-1]))
            firsts.append("".join(map(operator.itemgetter(0), found)))
        texts = np.concatenate([*words, objects(["\n"])])
        first = np.frombuffer("".join([*firsts, "\n"]).encode("ascii", "replace"), np.uint8)
        kinds = _KINDS[first]
        breaks = kinds == ord("\n")
        lines = np.cumsum(breaks, dtype=np.int32) + (line - 1)
        if spaced:
            numeric = np.flatnonzero(kinds == ord("N"))
            if not re.fullmatch(rf"(?:{_NUMBER}\n)*+", "\n".join([*texts[numeric], ""])):
                kinds[[at for at in numeric.tolist() if not re.fullmatch(_NUMBER, texts[at])]] = ord("V")
        if "->" in text:
            kinds[(texts == "->") | (texts == "<->")] = ord(">")
        labels = np.flatnonzero(kinds[1:] == ord(":"))
        labels = labels[np.isin(kinds[labels], list(b"V\n")) & (texts[labels] != "\n")]
        texts[labels] = objects(map(str.strip, texts[labels]))
        kinds[labels], kinds[labels + 1] = ord("L"), ord("\n")
        kept = kinds != ord("\n")
        self.texts, self.kinds, self.lines = texts[kept], kinds[kept], lines[kept]
        self.negative = np.cumsum(first[kept] == ord("-"), dtype=np.int32)  # minus signs so far
        self.unsigned = np.flatnonzero(self.kinds != ord("S"))  # the places of all tokens but signs
        self.written = self.texts, self.lines
        self.order: Array | None = None  # the places in `written`, if they have changed

    def rearrange(self, order: Array, texts: Array, lines: Array) -> None:
        """`texts` and `lines` are in the old order."""
        self.texts, self.kinds, self.lines, self.order = texts[order], self.kinds[order], lines[order], order
        self.negative = np.cumsum(np.diff(self.negative, prepend=0)[order], dtype=np.int32)
        self.unsigned = np.flatnonzero(self.kinds != ord("S"))

    def __len__(self) -> int:
        return len(self.kinds)

    def spelling(self) -> str:
        return self.kinds.tobytes().decode()

    def where(self, kind: str) -> Array:
        return np.flatnonzero(self.kinds == ord(kind))

    def kind_at(self, places: Array, kind: str) -> Array:
        """A mask. Places may lie past either end."""
        inside = (places >= 0) & (places < len(self))
        return np.asarray(inside & (self.kinds[np.where(inside, places, 0)] == ord(kind)))

    def is_limit(self, places: Array) -> Array:
        return np.asarray(self.kind_at(places, "N") | self.kind_at(places, "I"))

    def starts_line(self, places: Array) -> Array:
        return np.asarray((places == 0) | (self.lines[places] > self.lines[places - 1]))

    def signs_start(self, places: Array) -> Array:
        """Where the signs begin that stand directly before each place. Without any, that is the place itself."""
        return np.append(-1, self.unsigned)[np.searchsorted(self.unsigned, places)] + 1

    def opens_statement(self, places: Array) -> Array:
        """Whether each, with its signs, starts a line or follows a label."""
        starts = self.signs_start(places)
        return np.asarray(self.starts_line(starts) | self.kind_at(starts - 1, "L"))

    def negated(self, places: Array) -> Array:
        """Whether the signs that stand directly before each place make a minus."""
        starts = self.signs_start(places)
        before = np.where(starts > 0, self.negative[starts - 1], 0)
        return np.asarray((self.negative[places] - before) % 2 == 1)

    def mark_keyword(self, places: Array, kind: str, *spellings: str) -> None:
        """Gives the names among these places that spell it, in either case, their own kind."""
        names = places[self.kind_at(places, "V")]
        self.kinds[names[np.isin(objects(map(str.lower, self.texts[names])), spellings)]] = ord(kind)

    def mark_infinities(self) -> None:
        """The word for infinity is a limit after a relation, or before one at the start of a statement."""
        is_relation = self.kinds[self.unsigned] == ord("R")
        after, before = self.unsigned[np.roll(is_relation, 1)], self.unsigned[np.roll(is_relation, -1)]
        places = np.concatenate([after, before[self.opens_statement(before)]])
        self.mark_keyword(places, "I", "inf", "infinity")

    def numbers(self, places: Array, negated: Array) -> Vector:
        """The place -1 stands for a coefficient that is left out."""
        texts = np.where(places >= 0, self.texts[places], "1").tolist()
        try:
            values = parse_lines("\n".join([*texts, ""]), self.numerals)
        except NumeralError as error:
            raise self.fault(int(places[error.index]), error.cause) from None
        values.num[negated] = -values.num[negated]
        return values

    def note(self, rule: str, places: Array | list[int]) -> None:
        """A warning that names the first of these tokens, if there are any, and counts them."""
        if len(places):
            self.notes.add(rule, quoted(self.texts[places[0]]), int(self.lines[places[0]]), len(places))

    def fault(self, place: int, cause: str, offset: int = 0) -> InputError:
        """About the character at `offset` in that token."""
        place = min(place, len(self) - 1)
        (texts, lines), place = self.written, place if self.order is None else self.order[place]
        error = TokenError(cause, line=int(lines[place]))
        below = int(lines[place]) - self.section.line
        text, end = self.section.text.split("\n", below + 1)[below], 0
        for token in texts[np.searchsorted(lines, lines[place]) : place + 1]:
            end = text.index(token, end) + len(token)
        error.index = end - len(texts[place]) + offset + (0 if below else self.section.column)
        return error

    def unexpected(self, place: int, expected: str) -> InputError:
        if place >= len(self):
            return self.fault(place, f"expected {expected} after {quoted(self.texts[-1])}")
        found = self.texts[place] + (":" if self.kinds[place] == ord("L") else "")
        after = f" after {quoted(self.texts[place - 1])}" if place else ""
        return self.fault(place, f"expected {expected}{after}, not {quoted(found)}{_HINTS.get(found, '')}")
