"""A report: one page that needs no other file and runs no script, and its figures as files."""

from __future__ import annotations

import base64
import html
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from certsoc.errors import InputError, printable
from certsoc.files import write_atomically, writing
from certsoc.model.certificate import Certificate
from certsoc.readers.certificate import load_certificate
from certsoc.results.result import Result
from certsoc.study import folder
from certsoc.study.results import Results, heading, html_table, short, solver_label, summary
from certsoc.study.table import Row, between

if TYPE_CHECKING:
    from certsoc.study.pages.drawing import Plot

_ROWS_SHOWN = 500
_RUN_HEADER = ["run", "instance", "solver", "status", "verdict", "value", "condition"]
_RUN_HEADER += ["iterations", "bits", "seconds", "note"]
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff; max-width: 92rem; margin: 2rem auto;
       padding: 0 1rem; overflow-wrap: break-word }
h1 { font-size: 1.6rem } h2 { font-size: 1.2rem; margin-top: 2rem }
.scroll { overflow-x: auto }
table { border-collapse: collapse; font-size: 0.875rem; font-variant-numeric: tabular-nums }
th, td { padding: 0.25rem 0.6rem; text-align: left; vertical-align: top; border-bottom: 1px solid #ddd }
th { border-bottom-color: #555 }
.figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 32rem), 1fr)); gap: 2rem }
figure { margin: 0 } img { width: 100% } figcaption { font-size: 0.875rem; color: #444 }
"""


@dataclass(frozen=True, repr=False)
class Page:
    """`html` is the whole page. A notebook shows its tables and figures."""

    html: str
    _body: str

    def _repr_html_(self) -> str:
        return self._body


def report(
    source: Results | Result | Certificate | str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    *,
    figures: str | os.PathLike[str] | None = None,
    figure_format: str = "svg",
) -> Page:
    """Draws a study, or the ledger of one run. A path names the folder of a study or a certificate.

    Writes the page to `output`, and each figure into the folder `figures` as "svg" or "pdf", where they are given.
    """
    if figure_format not in ("svg", "pdf"):
        raise InputError(f"figures are svg or pdf, not {figure_format!r}")
    if output is not None and Path(output).suffix.lower() in (".svg", ".pdf"):
        raise InputError("the page is HTML; for SVG or PDF, name a folder for the figures", os.fspath(output))
    loaded = _load(Path(source)) if isinstance(source, str | os.PathLike) else source
    title, body, plots = _of_study(loaded) if isinstance(loaded, Results) else _of_run(loaded)
    page = Page(_document(title, body), body)
    if output is not None:
        write_atomically(output, page.html)
    if figures is not None:
        with writing(figures):
            Path(figures).mkdir(parents=True, exist_ok=True)
        for plot in plots:
            write_atomically(Path(figures, f"{plot.name}.{figure_format}"), plot.rendered(figure_format))
    return page


def _load(path: Path) -> Results | Certificate:
    if path.name in (folder.RESULTS, folder.MANIFEST) and path.is_file():
        return Results(path.parent)
    return Results(path) if path.is_dir() else load_certificate(path)


def _of_study(results: Results) -> tuple[str, str, list[Plot]]:
    from certsoc.study.pages import study_plots

    rows = sorted(results, key=lambda row: row["run"])
    plots = list(study_plots.plots(rows))
    settings = [[name, _text(value)] for name, value in results.settings.items() if value not in (None, [])]
    settings += [["versions", _text(entry)] for entry in results.versions]
    parts = [
        _paragraph(f"{heading(results)}. The means are over the runs with a right answer."),
        _table(summary(rows)),
        _figures(plots),
        "<h2>Runs</h2>",
        _paragraph(f"These are the first {_ROWS_SHOWN}; {folder.RESULTS} has all.") if len(rows) > _ROWS_SHOWN else "",
        _table([_RUN_HEADER, *map(_run_line, rows[:_ROWS_SHOWN])], prose="note"),
        "<h2>Settings</h2>",
        _table([["setting", "value"], *settings], prose="value"),
    ]
    return "certsoc study", "\n".join(parts), plots


def _run_line(row: Row) -> list[str]:
    value = between(row["lower"], row["upper"], 8) or ("" if row["objective"] is None else f"{row['objective']:.8g}")
    condition = between(row["condition_lower"], row["condition_upper"], 2)
    answer = row["run"], row["instance"], solver_label(row), row["status"], row["verdict"], value, condition
    cost = row["rounds"], row["precision"], short(row["seconds"]) if row["seconds"] else None
    return [_text(cell) for cell in (*answer, *cost, row["reason"])]


def _of_run(run: Result | Certificate) -> tuple[str, str, list[Plot]]:
    from certsoc.study.pages import ledger_plots

    certificate = run if isinstance(run, Certificate) else run.certificate
    if certificate is None or certificate.ledger is None:
        raise InputError("this run has no ledger of cuts to draw; ask the question `interior` with --ledger")
    ledger = certificate.ledger
    plots = list(ledger_plots.plots(ledger))
    facts = [["claim", certificate.claim], ["problem", certificate.digest], ["cuts", str(len(ledger.cuts))]]
    if certificate.condition is not None:
        facts.append(["condition", between(certificate.condition.lower, certificate.condition.upper, 3)])
    parts = [
        _table([["field", "value"], *facts]),
        _paragraph("The ledger is drawn as it stands. The command certsoc check verifies it against the problem."),
        _figures(plots) if plots else _paragraph("The answer was found before any cut, so there is nothing to draw."),
    ]
    return "certsoc run", "\n".join(parts), plots


def _text(value: Any) -> str:
    if isinstance(value, dict):
        value = [f"{name} {item}" for name, item in value.items()]
    return ", ".join(map(str, value)) if isinstance(value, list) else "" if value is None else str(value)


def _paragraph(text: str) -> str:
    return f"<p>{html.escape(printable(text))}</p>"


def _table(lines: Sequence[Sequence[str]], prose: str | None = None) -> str:
    return f'<div class="scroll">{html_table(lines, prose)}</div>'


def _figures(plots: list[Plot]) -> str:
    def figure(plot: Plot) -> str:
        image, caption = base64.b64encode(plot.rendered("svg")).decode(), html.escape(plot.caption)
        tag = f'<img alt="{plot.name.replace("-", " ")}" src="data:image/svg+xml;base64,{image}">'
        return f"<figure>{tag}<figcaption>{caption}</figcaption></figure>"

    return f'<h2>Figures</h2><div class="figures">{"".join(map(figure, plots))}</div>' if plots else ""


def _document(title: str, body: str) -> str:
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{title}</title><style>{_STYLE}</style></head>\n<body><h1>{title}</h1>\n{body}\n</body></html>\n"
    )
