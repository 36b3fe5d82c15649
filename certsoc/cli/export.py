"""certsoc export"""

import re
import shlex
from pathlib import Path

import click

from certsoc.checker.verify import check_certificate
from certsoc.cli.output import echo, sense_option
from certsoc.errors import InputError
from certsoc.files import write_atomically
from certsoc.readers import read
from certsoc.readers.certificate import load_certificate
from certsoc.writers.coq import coq_text


@click.command()
@click.argument("problem_file", metavar="PROBLEM")
@click.argument("certificate_file", metavar="CERTIFICATE")
@click.option("--coq", is_flag=True, help="Write a file for the Coq proof assistant. Required.")
@click.option("-o", "--output", metavar="FILE", help="A name such as proof.v. By default, standard output.")
@sense_option
def export(problem_file: str, certificate_file: str, coq: bool, output: str | None, sense: str | None) -> None:
    """Turn a certificate into a theorem that Coq checks.

    CERTIFICATE must hold explicit vectors, as it does when made with --exact. The file holds the problem, the
    certificate and a proved checker, so `coqc FILE` needs nothing else. An invalid certificate ends in exit code 1.
    """
    if not coq:
        raise click.UsageError("name the format to write: --coq")
    if output is not None and not re.fullmatch(r"[^\W\d][\w']*\.v", Path(output).name):
        raise InputError("coqc needs a name such as proof_1.v: a letter, then letters, digits or _, then .v", output)
    problem, certificate = read(problem_file, sense), load_certificate(certificate_file)
    if not (report := check_certificate(problem, certificate)):
        click.echo(str(report), err=True)
        raise SystemExit(1)
    try:
        text = coq_text(problem, certificate)
    except InputError as error:
        raise InputError(error.cause, certificate_file) from None
    if certificate.condition is not None:
        click.echo("note: the theorem leaves out the bounds on the condition number", err=True)
    if output is None:
        click.echo(text, nl=False)
    else:
        write_atomically(output, text)
        echo(f"wrote {output}; check it with: coqc {shlex.quote(output)}")
