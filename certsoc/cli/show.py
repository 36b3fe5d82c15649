"""certsoc show"""

import click

from certsoc.cli.output import echo, sense_option
from certsoc.readers import read
from certsoc.writers.algebraic import algebraic_lines


@click.command()
@click.argument("problem_file", metavar="PROBLEM")
@sense_option
def show(problem_file: str, sense: str | None) -> None:
    """Print a problem as it was read.

    A proof is about this reading. Long lists and sums are cut short, and a long number is rounded and marked with ~.
    """
    echo(*algebraic_lines(read(problem_file, sense)))
