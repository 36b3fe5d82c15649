"""Finds the variables, or the rows, that a solution names."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import cached_property

from certsoc.errors import InputError
from certsoc.exact.numerals import quoted
from certsoc.solutions.formats.listing import Entry

_NUMBERED = re.compile(r"([A-Za-z_]{1,12}[\[(]?|)([0-9]{1,18})[\])]?")
_MADE_UP = re.compile(r"[A-Za-z_.]{1,12}[0-9]{1,18}")


class Names:
    """The first `size` of `total` are those of the problem's file. Where it has no names, x0, x[1] or X2 are numbers.

    `ignored` are names that a solver may list although the problem has no such thing.
    """

    def __init__(self, noun: str, names: Sequence[str] | None, size: int, total: int, ignored: set[str]) -> None:
        self.noun, self.size, self.total, self.ignored = noun, size, total, ignored
        self.given = None if names is None else [str(name) for name in names[:size]]

    @cached_property
    def _places(self) -> dict[str, int]:
        places = {name: place for place, name in enumerate(self.given or ())}
        if self.given is not None and len(places) < self.size:
            raise InputError(f"two {self.noun}s of the problem share a name, so values must go by position")
        # Solvers drop the blanks in a name, or write underscores for them.
        spaced = [(name, place) for name, place in places.items() if " " in name]
        return {name.replace(" ", filler): place for name, place in spaced for filler in ("", "_")} | places

    def knows(self, name: str) -> bool:
        if self.given is None:
            return bool((match := _NUMBERED.fullmatch(name)) and match[1])
        return name in self._places or name in self.ignored

    def is_comment(self, line: str, marks: tuple[str, ...] = ("#",)) -> bool:
        """A name may start with the mark of a comment."""
        return line.startswith(marks) and not self.knows(re.split(r"[\s,;]", line)[0])

    def respelled(self, entries: list[Entry], spelling: Callable[[str], str]) -> list[Entry]:
        """For a tool that spells a name in one way in its solutions, and in another in its problem files."""
        return [
            item._replace(name=spelling(item.name))
            if item.name and not self.knows(item.name) and self.knows(spelling(item.name))
            else item
            for item in entries
        ]

    def with_default_labels(self, entries: list[Entry]) -> list[Entry]:
        """Row k of an LP file is c<k> if it has no label. Solvers make up other names, which a full list can match."""
        listed = [item for item in entries if item.name not in self.ignored]
        if self.given is None or len(listed) != self.size:
            return entries
        return [
            item._replace(name=own)
            if own == f"c{place}" and item.name and _MADE_UP.fullmatch(item.name) and not self.knows(item.name)
            else item
            for place, (item, own) in enumerate(zip(listed, self.given, strict=True), 1)
        ]

    def require_count(self, count: int, where: str = "") -> None:
        if count not in (self.size, self.total):
            values = f"{count} value{'' if count == 1 else 's'}{where}"
            raise InputError(f"has {values}, but the problem has {self.size} {self.noun}s")

    def place(self, entries: list[Entry], first_number: int | None) -> dict[int, Entry]:
        """Each entry under its index. `first_number` is where numbered names start, if the format says."""
        if entries and all(item.name is None for item in entries):
            self.require_count(len(entries))
            return dict(enumerate(entries))
        places = self._places if self.given is not None else self._numbered(entries, first_number)
        placed: dict[int, Entry] = {}
        for item in entries:
            if item.name is None:
                raise InputError("some values have a name and others have none", line=item.line)
            if item.name not in places:
                if item.name in self.ignored:
                    continue
                raise InputError(f"the problem has no {self.noun} {quoted(item.name)}", line=item.line)
            if (earlier := placed.setdefault(places[item.name], item)).value != item.value:
                where = f" (first on line {earlier.line})" if earlier.line else ""
                raise InputError(f"the {self.noun} {quoted(item.name)} has two values{where}", line=item.line)
        return placed

    def _numbered(self, entries: list[Entry], first: int | None) -> dict[str, int]:
        numbers: dict[str, int] = {}
        prefixes: set[str] = set()
        for item in entries:
            match = _NUMBERED.fullmatch(item.name or "")
            if not match or len(prefixes := prefixes | {match[1]}) > 1:
                cause = f"the problem's {self.noun}s have no names, so {quoted(item.name or '')} cannot be placed"
                raise InputError(f"{cause}; number them x0, x1, ... or list the values in order", line=item.line)
            numbers[match[0]] = int(match[2])
        if 0 in numbers.values() or not numbers:
            first = 0
        elif self.size in numbers.values():
            first = 1
        elif first is None:
            raise InputError(f"it is not clear whether the {self.noun}s count from 0 or from 1; list them all")
        return {name: number - first for name, number in numbers.items() if number - first < self.size}

    def label(self, index: int) -> str:
        return str(index) if self.given is None else quoted(self.given[index])
