"""certsoc check"""

import time

import click

from certsoc.cli.output import bounds_fields, finish, json_option, number_text, relax_option, sense_option, tol_option
from certsoc.drivers.check import check as check_answer
from certsoc.readers import read

_MOST_VIOLATIONS = 1000


@click.command()
@click.argument("problem_file", metavar="PROBLEM")
@click.argument("answer_file", metavar="FILE")
@tol_option
@click.option("--interior", is_flag=True, help="Ask whether the point lies strictly inside every cone.")
@relax_option
@sense_option
@json_option
def check(
    problem_file: str, answer_file: str, tol: str, interior: bool, relax: bool, sense: str | None, as_json: bool
) -> None:
    """Check a certificate, or another solver's solution.

    The answer is valid or invalid. A solution that is no proof is approximate if its violations are within --tol, or
    within what its file admits. No solver code runs.
    """
    start = time.perf_counter()
    report = check_answer(read(problem_file, sense), answer_file, tol=tol, interior=interior, relax=relax)
    fields = {
        "status": report.status,
        "seconds": time.perf_counter() - start,
        "claim": report.claim,
        **bounds_fields(report.lower, report.upper),
        "objective": number_text(report.objective, up=True),
        "violations": [
            {"name": violation.name, "size": number_text(violation.size, up=True)}
            for violation in report.violations[:_MOST_VIOLATIONS]
        ],
        "lines": report.lines,
        "within": number_text(report.within, up=True),
        "robust": number_text(report.robust, up=False),
    }
    finish(str(report), fields, as_json)
