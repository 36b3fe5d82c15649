"""A saved study, as Python, a terminal and a notebook see it."""

import html
import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from certsoc.errors import printable
from certsoc.study import folder
from certsoc.study.peers import PEERS
from certsoc.study.table import Row
from certsoc.study.verdict import UNSUPPORTED, VERDICTS

STANDINGS = (*VERDICTS, UNSUPPORTED)
_AVERAGED = {"rounds": "mean iterations", "steps": "mean steps", "seconds": "mean seconds"}


class Results:
    """The study in a folder, finished or not. Iterating reads its rows as dicts, in the order they finished."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        manifest = folder.read_manifest(self.path)
        self.settings: dict[str, Any] = manifest["settings"]  # `run(other, **settings)` repeats the study
        self.versions: list[dict[str, str]] = manifest["versions"]  # one entry for each set-up that worked on it
        self.planned: int = manifest["runs"]

    def __iter__(self) -> Iterator[Row]:
        return (row for _, row in folder.read_rows(self.path))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __repr__(self) -> str:
        lines = summary(self)
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        aligned = ("  ".join([name.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]) for name, *rest in lines)
        return "\n".join([heading(self), *aligned])

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(heading(self))}</p>{html_table(summary(self))}"


def heading(results: Results) -> str:
    return f"{len(results)} of {results.planned} runs in {printable(str(results.path))}"


def solver_label(row: Row) -> str:
    """A peer's name, or ours with the method and any chosen arithmetic. Only our runs have an arithmetic."""
    if row["arithmetic"] is None:
        return row["solver"]
    arithmetic = "" if row["arithmetic"] == "auto" else f", {row['arithmetic']}"
    return f"certsoc ({row['solver']}{arithmetic})"


def standing(row: Row) -> str | None:
    """One of `STANDINGS`."""
    return UNSUPPORTED if row["status"] == UNSUPPORTED else row["verdict"]


def in_order(labels: Iterable[str]) -> list[str]:
    """Ours, then the peers."""
    return sorted(set(labels), key=lambda label: (label in PEERS, label.removesuffix(")")))


def summary(rows: Iterable[Row]) -> list[list[str]]:
    """A header, then for each solver its verdicts and its means over the runs that it got right."""
    totals: defaultdict[str, Counter[str | None]] = defaultdict(Counter)
    for row in rows:
        total = totals[solver_label(row)]
        total.update(["runs", standing(row)])
        if row["verdict"] == "right":
            total.update({name: row[name] for name in _AVERAGED if row[name] is not None})
    lines = [["solver", "runs", *STANDINGS, *_AVERAGED.values()]]
    for label in in_order(totals):
        total = totals[label]
        means = [short(total[name] / total["right"]) if name in total else "-" for name in _AVERAGED]
        lines.append([printable(label), *(str(total[name]) for name in ("runs", *STANDINGS)), *means])
    return lines


def short(value: float) -> str:
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"


def html_table(lines: Sequence[Sequence[str]], prose: str | None = None) -> str:
    """The first line is the header. Every cell is escaped, and stays on one line unless its column is `prose`.

    The styles are in the tags, since a notebook does not get the page's.
    """
    styles = [' style="white-space: normal; min-width: 16rem"' if name == prose else "" for name in lines[0]]

    def cells(tag: str, line: Sequence[str]) -> str:
        texts = (html.escape(printable(cell)) for cell in line)
        tags = (f"<{tag}{style}>{text}</{tag}>" for style, text in zip(styles, texts, strict=True))
        return f"<tr>{''.join(tags)}</tr>\n"

    body = "".join(cells("td", line) for line in lines[1:])
    head = cells("th", lines[0])
    return f'<table style="white-space: nowrap"><thead>{head}</thead><tbody>{body}</tbody></table>'
