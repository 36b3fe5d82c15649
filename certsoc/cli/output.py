"""What the commands print, where they may write, and the code that they exit with."""

from __future__ import annotations

import json
import sys
from fractions import Fraction
from typing import Any, NoReturn

import click

from certsoc.errors import InputError, printable
from certsoc.exact.numerals import exact_text, rational, rounded

_EXIT_CODES = {"invalid": 1, "refuted": 1, "undecided": 3, "approximate": 3}
_LONGEST = 4000  # Python's Fraction reads no more than 4300 digits in a row

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object instead of text.")
relax_option = click.option("--relax", is_flag=True, help="Treat integer variables as continuous.")
sense_option = click.option(
    "--sense", type=click.Choice(["min", "max"]), help="Minimise or maximise, whatever the problem's file says."
)
tol_option = click.option(
    "--tol", default="1e-6", show_default=True, metavar="T", help="The largest violation that a solution may have."
)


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


def bounds_fields(lower: Fraction | None, upper: Fraction | None) -> dict[str, str | None]:
    return {"lower": number_text(lower, up=False), "upper": number_text(upper, up=True)}


def echo(*lines: str, err: bool = False) -> None:
    click.echo("\n".join(map(printable, lines)), err=err)


def finish(text: str, fields: dict[str, Any], as_json: bool, failure: InputError | None = None) -> NoReturn:
    """A `failure` to write a file comes after the answer, which it must not lose."""
    click.echo(json.dumps(fields) if as_json else text)
    if failure is not None:
        raise failure
    sys.exit(_EXIT_CODES.get(fields["status"], 0))
