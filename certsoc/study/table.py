"""The rows of results.csv: one line each, with text that no spreadsheet takes for a formula."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

from certsoc.errors import printable
from certsoc.exact import fraction
from certsoc.exact.numerals import approximate_text, exact_text, parse, rational

Row: TypeAlias = dict[str, Any]


def _exact(text: str) -> Fraction:
    return fraction(parse(text))


# docs/studies.md says what each holds. An empty cell is None.
COLUMNS: dict[str, Callable[[str], Any]] = {
    "run": int,
    **dict.fromkeys(("instance", "solver", "arithmetic", "status", "verdict"), str),
    **dict.fromkeys(("lower", "upper", "condition_lower", "condition_upper"), _exact),
    **dict.fromkeys(("rounds", "steps", "cuts", "precision"), int),
    **dict.fromkeys(("seconds", "objective"), float),
    **dict.fromkeys(("question", "planted"), str),
    "planted_value": _exact,
    **dict.fromkeys(("family", "kind"), str),
    **dict.fromkeys(("digits", "blocks", "dim", "rows", "depth"), int),
    "density": float,
    **dict.fromkeys(("seed", "variables", "constraints", "cones"), int),
    **dict.fromkeys(("certificate", "reason", "nearby_status"), str),
    **dict.fromkeys(("nearby_lower", "nearby_upper"), _exact),
    "order": int,
}
# A study that began with only these is resumed with only these.
FIRST_COLUMNS = list(COLUMNS)[: list(COLUMNS).index("nearby_status")]

_LIKE_A_FORMULA = re.compile(r"\s*[-=+@'\uff1d\uff0b\uff0d\uff20]")  # with the full-width = + - @


def between(lower: Fraction | None, upper: Fraction | None, digits: int) -> str:
    """Two bounds for a reader, as one number if they agree to so many digits."""
    ends = ["?" if end is None else approximate_text(rational(end), digits) for end in (lower, upper)]
    return "" if lower is None and upper is None else " to ".join(dict.fromkeys(ends))


def header(names: Iterable[str] = COLUMNS) -> bytes:
    return _line(names)


def encode(row: Row, names: Iterable[str] = COLUMNS) -> bytes:
    return _line(_cell(row.get(name)) for name in names)


def cells(line: bytes) -> list[str]:
    return next(csv.reader([line.decode("utf-8-sig")]), [])


def decode(names: Sequence[str], line: bytes) -> Row:
    """Raises ValueError or csv.Error if the line is no row."""
    if len(texts := cells(line)) != len(names):
        raise ValueError(f"it has {len(texts)} cells, not {len(names)}")
    found = dict(zip(names, texts, strict=True))
    row = {name: read(found[name].removeprefix("'")) if found.get(name) else None for name, read in COLUMNS.items()}
    if any(row[name] is None for name in ("run", "instance", "solver", "status")):
        raise ValueError("a run needs a number, an instance, a solver and a status")
    return row


def _cell(value: Any) -> str:
    if isinstance(value, str):
        text = printable(value)
        return "'" + text if _LIKE_A_FORMULA.match(text) else text
    if isinstance(value, Fraction):
        return exact_text(rational(value))
    return "" if value is None else str(value)


def _line(texts: Iterable[str]) -> bytes:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(texts)
    return line.getvalue().encode()
