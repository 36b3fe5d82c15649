"""A saved study, as Python, a terminal and a notebook see it."""

from __future__ import annotations

import html
import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from certsoc.study import folder
from certsoc.study.peers import PEERS
from certsoc.study.table import Row, printable
from certsoc.study.verdict import VERDICTS

_AVERAGED = ("rounds", "steps", "seconds")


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
    return row["solver"] if row["arithmetic"] in (None, "auto") else f"{row['solver']}, {row['arithmetic']}"


def in_order(labels: Iterable[str]) -> list[str]:
    """Ours, then the peers."""
    return sorted(set(labels), key=lambda label: (label in PEERS, label))


def summary(rows: Iterable[Row]) -> list[list[str]]:
    """A header, then for each solver its verdicts and its means over the runs that it got right."""
    totals: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for row in rows:
        total = totals[solver_label(row)]
        total.update(["runs", row["verdict"]])
        if row["verdict"] == "right":
            total.update({name: row[name] for name in _AVERAGED if row[name] is not None})
    lines = [["solver", "runs", *VERDICTS, *(f"mean {name}" for name in _AVERAGED)]]
    for label in in_order(totals):
        total = totals[label]
        means = [short(total[name] / total["right"]) if name in total else "-" for name in _AVERAGED]
        lines.append([printable(label), *(str(total[name]) for name in ("runs", *VERDICTS)), *means])
    return lines


def short(value: float) -> str:
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"


def html_table(lines: Sequence[Sequence[str]]) -> str:
    """The first line is the header. Every cell is escaped."""

    def cells(tag: str, line: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(printable(cell))}</{tag}>" for cell in line) + "</tr>\n"

    body = "".join(cells("td", line) for line in lines[1:])
    return f"<table><thead>{cells('th', lines[0])}</thead><tbody>{body}</tbody></table>"
