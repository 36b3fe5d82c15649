"""certsoc generate"""

import json
from typing import Any

import click

from certsoc.cli.output import echo
from certsoc.exact.numerals import exact_text, rational
from certsoc.files import require_writable
from certsoc.study.families import catalogue
from certsoc.writers import write

_KINDS = "; ".join(f"{name}: {', '.join(kinds)}" for name, kinds in catalogue.FAMILIES.items() if len(kinds) > 1)


@click.command(context_settings={"show_default": True}, epilog=f"FAMILY is one of {', '.join(catalogue.FAMILIES)}.")
@click.argument("family")
@click.option("--kind", help=f"Which member of the family, by default its first ({_KINDS}).")
@click.option("--digits", default=2, help="The conditioning, as a power of ten.")
@click.option("--blocks", default=10, help="The number of cones.")
@click.option("--dim", default=3, help="The dimension of each; 1 gives a linear program.")
@click.option("--order", type=int, help="Semidefinite cones of this order, in place of --dim.")
@click.option("--rows", type=int, help="The number of equations, by default half that of the variables.")
@click.option("--depth", default=1, help="The length of the chain of faces, where the family has one.")
@click.option("--density", default=1.0, help="The share of the columns that a random row uses.")
@click.option("--seed", default=0, help="The same seed gives the same instance.")
@click.option("-o", "--output", metavar="FILE", help="The CBF file to write, by default named after the instance.")
@click.option("--json", "as_json", is_flag=True, help="Print the planted answer as one JSON object.")
def generate(output: str | None, as_json: bool, **parameters: Any) -> None:
    """Write a seeded, exact instance with a planted answer."""
    if output is not None:
        require_writable(output)
    instance = catalogue.generate(**parameters)
    path = output or f"{instance.name}.cbf"
    write(instance.problem, path)
    value = None if instance.value is None else exact_text(rational(instance.value))
    if as_json:
        click.echo(json.dumps({"file": path, "question": instance.question, "status": instance.status, "value": value}))
    else:
        rows, variables = instance.problem.shape
        echo(f"wrote {path}: {variables} variables, {rows} rows")
        answer = f"planted answer to `certsoc {instance.question}`"
        if any(kind.is_rounded for kind in catalogue.kinds_of(parameters["family"]).values()):
            answer = "meant answer, before the data were rounded to float64"
        click.echo(f"{answer}: {instance.status}" + f", value {value}" * bool(value))
