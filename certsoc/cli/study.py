"""certsoc generate, study and report"""

import json
import time
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any

import click

import certsoc.study
from certsoc.cli import shared
from certsoc.cli.watch import progress_bar
from certsoc.errors import printable
from certsoc.exact.numerals import exact_text, rational
from certsoc.files import require_writable
from certsoc.study.families.catalogue import FAMILIES
from certsoc.study.peers import PEERS
from certsoc.study.results import Results, solver_label
from certsoc.study.table import Row, between

# The options that `generate` takes one value of, and `study` a list.
_SHAPE: list[tuple[str, click.ParamType, float | None, str]] = [
    ("--digits", click.INT, 2, "The conditioning, as a power of ten."),
    ("--blocks", click.INT, 10, "The number of cones."),
    ("--dim", click.INT, 3, "The dimension of each; 1 gives a linear program."),
    ("--order", click.INT, None, "Semidefinite cones of this order, in place of --dim."),
    ("--rows", click.INT, None, "The number of equations, by default half that of the variables."),
    ("--depth", click.INT, 1, "The length of the chain of faces, where the family has one."),
    ("--density", click.FLOAT, 1.0, "The share of the columns that a random row uses."),
]
_KINDS = "; ".join(f"{name}: {', '.join(kinds)}" for name, kinds in FAMILIES.items() if len(kinds) > 1)
_FAULTS = ("wrong", "error", "undecided")  # worst first
_FAULTS_LISTED = 10


class _Values(click.ParamType):
    """Values with commas between them."""

    name = "list"

    def __init__(self, item: click.ParamType) -> None:
        self._item = item

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> list[Any]:
        return [self._item.convert(part.strip(), param, ctx) for part in str(value).split(",")]


_WORDS = _Values(click.STRING)
_SWEPT = [click.option(flag, type=_Values(item), default=value, help=text) for flag, item, value, text in _SHAPE]


@click.command(context_settings={"show_default": True}, epilog=f"FAMILY is one of {', '.join(FAMILIES)}.")
@click.argument("family")
@click.option("--kind", help=f"Which member of the family, by default its first ({_KINDS}).")
@shared.together(*(click.option(flag, type=item, default=value, help=text) for flag, item, value, text in _SHAPE))
@click.option("--seed", default=0, help="The same seed gives the same instance.")
@click.option("-o", "--output", metavar="FILE", help="The CBF file to write, by default named after the instance.")
@click.option("--json", "as_json", is_flag=True, help="Print the planted answer as one JSON object.")
def generate(output: str | None, as_json: bool, **parameters: Any) -> None:
    """Write a seeded, exact instance with a planted answer."""
    if output is not None:
        require_writable(output)
    instance = certsoc.study.generate(**parameters)
    path = output or f"{instance.name}.cbf"
    certsoc.write(instance.problem, path)
    value = None if instance.value is None else exact_text(rational(instance.value))
    if as_json:
        click.echo(json.dumps({"file": path, "question": instance.question, "status": instance.status, "value": value}))
    else:
        rows, variables = instance.problem.shape
        shared.echo(f"wrote {path}: {variables} variables, {rows} rows")
        answer = f"planted answer to `certsoc {instance.question}`"
        if any(kind.is_rounded for kind in FAMILIES[parameters["family"]].values()):
            answer = "meant answer, before the data were rounded to float64"
        click.echo(f"{answer}: {instance.status}" + (f", value {value}" if value else ""))


@click.command(context_settings={"show_default": True})
@click.argument("files", nargs=-1)
@click.option("-o", "--output", required=True, metavar="FOLDER", help="Where the results go.")
@click.option("--question", type=click.Choice(["solve", "interior"]), default="solve", help="What to ask of FILES.")
@click.option("--sense", type=click.Choice(["min", "max"]), help="Minimise or maximise FILES, whatever they say.")
@click.option("--family", type=_WORDS, help=f"Generated instances: {', '.join(FAMILIES)}.")
@click.option("--kind", type=_WORDS, help="Only these kinds of a family, not all.")
@shared.together(*_SWEPT)
@click.option("--seeds", default=1, help="How many seeds, from 0. A finished study can be given more.")
@click.option("--method", type=_WORDS, default="auto", help="Our methods: auto, newton, paper, perceptron.")
@click.option("--arithmetic", type=_WORDS, default="auto", help="Ours: auto, float64, mpmath, rational, ball.")
@click.option("--peers", type=_WORDS, help=f"Float solvers to judge: {', '.join(PEERS)}, or all that are installed.")
@click.option("--precision", type=int, metavar="BITS", help="Of a named arithmetic.")
@click.option("--gap", default="1e-6", metavar="G", help="The relative gap that counts as optimal.")
@shared.eps_option
@click.option("--condition", default="2", metavar="FACTOR", help="Enclose condition numbers to this factor, or: none.")
@click.option("--ledger", is_flag=True, help="Keep the ledger of cuts in each certificate, for `certsoc report`.")
@click.option("--relax", is_flag=True, help="Drop integrality, for the peers too.")
@click.option("--time-limit", default=60.0, metavar="S", help="Seconds for each run.")
@click.option("--workers", type=int, help="Local processes, by default one for each core.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead.")
@shared.json_option
def study(condition: str, as_json: bool, **settings: Any) -> None:
    """Sweep generated families, or FILES, and write a row and a certificate for each run.

    A LIST has commas, as in --digits 4,20,40, and every combination is run. The same command resumes a study that was
    stopped.
    """
    start = time.perf_counter()
    with progress_bar("runs") as progress:
        results = certsoc.study.run(condition=None if condition == "none" else condition, progress=progress, **settings)
    ours = Counter(_standing(row) for row in results if row["arithmetic"])
    status = next((fault for fault in _FAULTS if ours[fault]), "proved")
    fields = {"status": status, "seconds": time.perf_counter() - start, "runs": dict(ours)}
    shared.finish("" if as_json else "\n".join([repr(results), *_faults(results)]), fields, as_json)


def _standing(row: Row) -> str:
    return next((word for word in (row["verdict"], row["status"]) if word in _FAULTS), "proved")


def _faults(results: Results) -> Iterator[str]:
    faults = (row for row in results if row["arithmetic"] and _standing(row) != "proved")
    for row in islice(faults, _FAULTS_LISTED):
        reason = _contradiction(row) if row["verdict"] == "wrong" else row["reason"]
        yield printable(f"{_standing(row)}: {row['instance']} by {solver_label(row)}: {reason}")
    if rest := sum(1 for _ in faults):
        yield f"and {rest} more in results.csv"


def _contradiction(row: Row) -> str:
    def answer(status: str, value: str) -> str:
        return f"{status} at {value}" if value else status

    found = answer(row["status"], between(row["lower"], row["upper"], 10))
    planted = answer(row["planted"], between(row["planted_value"], row["planted_value"], 10))
    return "; ".join(filter(None, [f"{found}, but {planted} was planted", row["reason"]]))


@click.command(context_settings={"show_default": True})
@click.argument("source")
@click.option("-o", "--output", default="report.html", metavar="FILE", help="The page, which needs no other file.")
@click.option("--figures", metavar="FOLDER", help="Also write each figure into this folder.")
@click.option("--format", "figure_format", type=click.Choice(["svg", "pdf"]), default="svg", help="Of those figures.")
def report(source: str, output: str, figures: str | None, figure_format: str) -> None:
    """Draw a study, or the cuts of one run.

    SOURCE is the folder of a study, or a certificate that was made with --ledger.
    """
    require_writable(output, [source])
    certsoc.study.report(source, output, figures=figures, figure_format=figure_format)
    shared.echo(f"wrote {output}" + (f" and {figures}" if figures else ""))
