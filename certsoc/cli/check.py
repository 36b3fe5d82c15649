"""certsoc check, show and export, which run no solver code."""

import re
import shlex
import time
from pathlib import Path

import click

from certsoc.cli import shared
from certsoc.drivers.check import check as check_answer
from certsoc.errors import InputError
from certsoc.files import write_atomically
from certsoc.readers import read
from certsoc.readers.certificate import load_certificate
from certsoc.results.report import report_of


@click.command()
@shared.problem_argument
@click.argument("answer_file", metavar="FILE")
@shared.tol_option
@click.option("--interior", is_flag=True, help="Ask whether the point lies strictly inside every cone.")
@shared.relax_option
@shared.sense_option
@shared.json_option
def check(
    problem_file: str, answer_file: str, tol: str, interior: bool, relax: bool, sense: str | None, as_json: bool
) -> None:
    """Check a certificate, or another solver's solution.

    The answer is valid or invalid. A solution that is no proof is approximate if its violations are within --tol, or
    within what its file admits. No solver code runs.
    """
    start = time.perf_counter()
    report = check_answer(read(problem_file, sense), answer_file, tol=tol, interior=interior, relax=relax)
    shared.finish(str(report), shared.report_fields(report, time.perf_counter() - start), as_json)


@click.command()
@shared.problem_argument
@shared.sense_option
def show(problem_file: str, sense: str | None) -> None:
    """Print a problem as it was read.

    A proof is about this reading. Long lists and sums are cut short, and a long number is rounded and marked with ~.
    """
    from certsoc.writers.algebraic import algebraic_lines

    shared.echo(*algebraic_lines(read(problem_file, sense)))


@click.command()
@shared.problem_argument
@click.argument("certificate_file", metavar="CERTIFICATE")
@click.option("--coq", is_flag=True, help="Write a file for the Coq proof assistant. Required.")
@click.option("-o", "--output", metavar="FILE", help="A name such as proof.v. By default, standard output.")
@shared.sense_option
def export(problem_file: str, certificate_file: str, coq: bool, output: str | None, sense: str | None) -> None:
    """Turn a certificate into a theorem that Coq checks.

    CERTIFICATE must hold explicit vectors, as it does when made with --exact. The file holds the problem, the
    certificate and a proved checker, so `coqc FILE` needs nothing else. An invalid certificate ends in exit code 1.
    """
    from certsoc.writers.coq import coq_text

    if not coq:
        raise click.UsageError("name the format to write: --coq")
    if output is not None and not re.fullmatch(r"[^\W\d][\w']*\.v", Path(output).name):
        raise InputError("coqc needs a name such as proof_1.v: a letter, then letters, digits or _, then .v", output)
    problem, certificate = read(problem_file, sense), load_certificate(certificate_file)
    if not (report := report_of(problem, certificate)):
        click.echo(str(report), err=True)
        raise SystemExit(1)
    with shared.blaming(certificate_file):
        text = coq_text(problem, certificate)
    if certificate.condition is not None:
        click.echo("note: the theorem leaves out the bounds on the condition number", err=True)
    if output is None:
        click.echo(text, nl=False)
    else:
        write_atomically(output, text)
        shared.echo(f"wrote {output}; check it with: coqc {shlex.quote(output)}")
