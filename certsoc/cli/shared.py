"""What the commands share: their options, their JSON fields, and the code that they exit with."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import reduce
from typing import TYPE_CHECKING, Any, NoReturn

import click

from certsoc.errors import InputError, printable
from certsoc.exact.numerals import exact_text, rational, rounded

if TYPE_CHECKING:
    from certsoc.results.report import Report
    from certsoc.results.result import Result

_EXIT_CODES = {"invalid": 1, "refuted": 1, "wrong": 1, "error": 2, "undecided": 3, "approximate": 3}
_MOST_VIOLATIONS = 1000
_LONGEST = 4000  # Python's Fraction reads no more than 4300 digits in a row

problem_argument = click.argument("problem_file", metavar="PROBLEM")
eps_option = click.option("--eps", metavar="E", help="Allow the answer no-eps-interior.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object instead of text.")
relax_option = click.option("--relax", is_flag=True, help="Treat integer variables as continuous.")
sense_option = click.option(
    "--sense", type=click.Choice(["min", "max"]), help="Minimise or maximise, whatever the problem's file says."
)
tol_option = click.option(
    "--tol", default="1e-6", show_default=True, metavar="T", help="The largest violation that a solution may have."
)


def together(*options: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Several options as one decorator."""
    return lambda command: reduce(lambda inner, option: option(inner), reversed(options), command)


@contextmanager
def blaming(file: str, kind: type[InputError] = InputError) -> Iterator[None]:
    """Errors of this kind are about the file, though the code that raises them does not know its name."""
    try:
        yield
    except kind as error:
        raise InputError(error.cause, error.source or file, error.line) from None


def number_text(value: Fraction | None, *, up: bool) -> str | None:
    """Exact, unless that is too long to read back. It is then rounded in the given direction."""
    if value is None:
        return None
    text = exact_text(rational(value))
    if max(map(len, text.split("/"))) <= _LONGEST:
        return text
    for digits in (_LONGEST // 2, 40):
        if len(text := exact_text(rounded(rational(value), digits, up=up))) <= _LONGEST:
            return text
    return f"{text.rstrip('0')}e{len(text) - len(text.rstrip('0'))}"


def _bounds(lower: Fraction | None, upper: Fraction | None) -> dict[str, str | None]:
    return {"lower": number_text(lower, up=False), "upper": number_text(upper, up=True)}


def report_fields(report: Report, seconds: float) -> dict[str, Any]:
    violations = report.violations[:_MOST_VIOLATIONS]
    return {
        "status": report.status,
        "seconds": seconds,
        "claim": report.claim,
        **_bounds(report.lower, report.upper),
        "objective": number_text(report.objective, up=True),
        "violations": [{"name": each.name, "size": number_text(each.size, up=True)} for each in violations],
        "lines": report.lines,
        "within": number_text(report.within, up=True),
        "robust": number_text(report.robust, up=False),
    }


def result_fields(result: Result, certificate_file: str | None, *, values: bool) -> dict[str, Any]:
    counts = ("method", "arithmetic", "precision", "rounds", "steps", "cuts", "phases")
    fields: dict[str, Any] = {
        "status": result.status,
        "seconds": result.seconds,
        **_bounds(result.lower, result.upper),
        "reason": result.reason,
        "condition": result.condition and _bounds(*result.condition),
        "certificate": certificate_file,
        **{name: getattr(result.statistics, name) for name in counts},
        "lines": result.lines,
        "conflict": result.conflict,
        "shortfall": number_text(result.shortfall, up=False),
        "within": number_text(result.within, up=True),
        "robust": number_text(result.robust, up=False),
        "fragile": None,
    }
    if fragile := result.fragile:
        fields["fragile"] = {"status": fragile.status, **_bounds(fragile.lower, fragile.upper)}
        fields["fragile"] |= {"distance": number_text(fragile.distance, up=True), "names": fragile.names}
    if values:
        for name, numbers in (("values", result.values), ("duals", result.duals)):
            fields[name] = {key: number_text(number, up=True) for key, number in numbers.items()}
        fields["accuracy"] = number_text(result.accuracy, up=True)
    return fields


def echo(*lines: str) -> None:
    click.echo("\n".join(map(printable, lines)))


def finish(text: str, fields: dict[str, Any], as_json: bool, failure: InputError | None = None) -> NoReturn:
    """A `failure` to write a file comes after the answer, which it must not lose."""
    click.echo(json.dumps(fields) if as_json else text)
    if failure is not None:
        raise failure
    sys.exit(_EXIT_CODES.get(fields["status"], 0))
