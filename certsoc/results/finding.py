"""A finding is a fact about an answer: its kind, and the numbers and indices that go with it.

Code decides on the kind. Only `Voice` turns a finding into words, and it escapes them.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import Enum
from string import Formatter
from typing import Any

from certsoc.errors import printable
from certsoc.exact import Rational
from certsoc.exact.numerals import approximate_text, exact_text, rational
from certsoc.model.problem import Problem, form_name

_SHORT_BITS = 80


class Topic(Enum):
    """Each member of a subclass is a kind of finding, and its value is the sentence. `Voice` has the formats."""

    def __call__(self, **facts: Any) -> Finding:
        return Finding(self, facts)


@dataclass(frozen=True)
class Finding:
    kind: Topic
    facts: Mapping[str, Any]

    def __str__(self) -> str:
        return Voice().say(self)

    def __deepcopy__(self, memo: Any) -> Finding:
        return self  # it never changes, and a copy by `__reduce__` would lose its kind

    def __reduce__(self) -> tuple[Any, ...]:
        """Kinds come and go between releases, so a pickle keeps only the words."""
        return Finding, (Quoted.TEXT, {"text": str(self)})


class Quoted(Topic):
    TEXT = "{text}"  # that comes from elsewhere, such as a reader's message about a file


class Voice(Formatter):
    """Words findings for one audience. A front end overrides `form` and `option` to use its own names.

    In a sentence, {v:exact} is a rational in full and {v:about} or {v:about8} is one to a few or to 8 digits. {v:full}
    adds the decimal where a fraction hides its size, and {v:brief} gives only that if the fraction is long. {i:form}
    names a variable or a row, and {option:within=1e-9} an option. {n:s} is the plural's s. A fact may be a finding,
    None for nothing, or a list, whose items take the format and are joined by commas. {v:?text} is the text if v is
    set, with a % standing for v.
    """

    def __init__(self, problem: Problem | None = None, *, escapes: bool = True) -> None:
        """Names that are handed over as data, and not shown, are not escaped."""
        self.problem, self._escaped = problem, printable if escapes else str

    def form(self, index: int) -> str:
        return f"form {index}" if self.problem is None else form_name(self.problem, index)

    def option(self, name: str, value: str) -> str:
        return f"--{name} {value}".rstrip()

    def say(self, finding: Finding) -> str:
        return self.format(finding.kind.value, option=self, **finding.facts)

    def lines(self, findings: Iterable[Finding]) -> tuple[str, ...]:
        return tuple(map(self.say, findings))

    def format_field(self, value: Any, format_spec: str) -> str:
        if value is self:
            return self.option(*format_spec.partition("=")[::2])
        if format_spec.startswith("?"):
            return format_spec[1:].replace("%", self.format_field(value, "")) if value else ""
        if isinstance(value, list | tuple):
            return ", ".join(self.format_field(item, format_spec) for item in value)
        if value is None or isinstance(value, Finding):
            return "" if value is None else self.say(value)
        if format_spec == "form":
            return self._escaped(self.form(int(value)))
        if format_spec == "exact":
            return exact_text(rational(value))
        if format_spec.startswith("about"):
            return approximate_text(rational(value), *map(int, format_spec.removeprefix("about").split()))
        if format_spec in ("full", "brief"):
            return _readable(rational(value), in_full=format_spec == "full")
        if format_spec == "s":
            return "" if value == 1 else "s"
        return format(self._escaped(value) if isinstance(value, str) else value, format_spec)


def is_short(value: Rational) -> bool:
    """Whether the fraction is easier to read than its decimal."""
    return bool(value.numerator.bit_length() + value.denominator.bit_length() <= _SHORT_BITS)


def _readable(value: Rational, *, in_full: bool) -> str:
    if not in_full and not is_short(value):
        return f"about {approximate_text(value, 10)}"
    text = exact_text(value)
    return f"{text} (about {approximate_text(value, 10)})" if "/" in text or len(text) > 30 else text
