"""The Coq proofs rest on no axiom of ours, and `certsoc export --coq` writes theorems about the right problem."""

import re
import tomllib
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest
from click.testing import CliRunner
from support import ROOT

import certsoc
from certsoc.certificate import Certificate
from certsoc.cli import main
from certsoc.exact import Vector
from certsoc.formats.coq import coq_text

PROOFS, SAMPLES = Path(__file__).resolve().parent, ROOT / "tests" / "samples"
AXIOMS_OF_THE_REALS = {
    "ClassicalDedekindReals.sig_forall_dec",
    "FunctionalExtensionality.functional_extensionality_dep",
}


def axioms(output):
    return set(re.findall(r"(?m)^\S+", output.partition("Axioms:")[2]))


def export(*arguments):
    return CliRunner().invoke(main, ["export", *map(str, arguments)])


def sample(name):
    return SAMPLES / f"{name.split('.')[0]}.cbf", SAMPLES / f"{name}.json"


def after_the_library(problem, certificate):
    return coq_text(problem, certificate).rpartition("Open Scope Q_scope.")[2]


def test_the_only_axioms_are_those_of_the_reals(with_proofs):
    done = with_proofs(
        "Check check_sound : forall P c e, check P c e = true -> holds P c. Print Assumptions check_sound."
    )
    assert done.returncode == 0, done.stderr
    assert axioms(done.stdout) == AXIOMS_OF_THE_REALS


def test_every_source_is_built_and_goes_into_the_wheel():
    sources = {path.name for path in PROOFS.glob("*.v")} - {"Matrices.v", "Quadratic.v"}  # not in use yet
    assert {word for word in (PROOFS / "_CoqProject").read_text().split() if word.endswith(".v")} == sources
    wheel = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]["targets"]["wheel"]
    for name in [*sources, "_CoqProject"]:
        assert wheel["force-include"][f"proofs/coq/{name}"] == f"certsoc/formats/coq_sources/{name}"


def test_an_exported_file_compiles_alone_and_means_what_the_problem_says(coqc, tmp_path):
    path = tmp_path / "disc.v"
    result = export(*sample("disc.optimal"), "--coq", "-o", path)
    assert result.exit_code == 0 and f"coqc {path}" in result.stdout
    assert export(*sample("disc.optimal"), "--coq").stdout == path.read_text()
    # The problem is to maximise v + 1/2 with u^2 >= v^2 + w^2, u = 1 and w >= 0.6.
    corollary = """
        Goal forall u v w : R, (v * v + w * w <= u * u -> u = 1 -> 6 / 10 <= w -> v + 1 / 2 <= 13 / 10)%R.
        Proof.
          intros u v w C E L. destruct certified as (_ & U & _). specialize (U (fun j => nth j [u; v; w] 0%R)).
          lapply U; [|intros b [<-|[<-|[<-|[]]]]]; cbv -[Rplus Rmult Rinv Rle IZR]; lra.
        Qed.
    """
    path.write_text(path.read_text() + corollary)
    done = coqc(path)
    assert (done.returncode, done.stderr) == (0, "")
    assert "holds the_problem the_claim" in done.stdout
    assert axioms(done.stdout) == AXIOMS_OF_THE_REALS


def test_coq_refuses_a_false_claim(with_proofs):
    problem_file, certificate_file = sample("disc.optimal")
    certificate = replace(certsoc.load_certificate(certificate_file), upper=Fraction(13, 10) - Fraction(1, 10**40))
    done = with_proofs(after_the_library(certsoc.read(problem_file), certificate))
    assert done.returncode == 1 and '"true = true"' in done.stderr


def test_long_lists_long_numbers_and_unrelated_denominators(with_proofs):
    n = 230
    x = Vector.of(Fraction(j + 1, 1000 + j) for j in range(n))
    assert x.den == 1  # its numerators are fractions
    a, b = [[1] * n, [-Fraction(1, 7**50)] + [0] * (n - 1)], [-sum(x.fractions()), 0]
    problem = certsoc.Problem(a, b, variable_cones=[("L+", n)], row_cones=[("L=", 1), ("L-", 1)])
    done = with_proofs(after_the_library(problem, Certificate("interior", problem.digest, x=x)))
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ((*sample("twice.bounds.enclosure"), "--coq"), 2, "--exact"),
        ((*sample("strip.unbounded.enclosure"), "--coq"), 2, "--exact"),
        ((SAMPLES / "wedge.cbf", SAMPLES / "disc.optimal.json", "--coq"), 1, "another problem"),
        ((SAMPLES / "disc.cbf", SAMPLES / "disc.cbf", "--coq"), 2, "disc.cbf"),
        ((*sample("disc.optimal"), "--coq", "-o", "my-proof.v"), 2, "coqc needs a name"),
        (sample("disc.optimal"), 2, "--coq"),
    ],
)
def test_what_cannot_be_exported(arguments, code, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = export("-o", "proof.v", *arguments)
    assert result.exit_code == code and message in result.stderr
    assert not list(tmp_path.iterdir())


def test_a_robust_certificate_is_refused_by_name():
    problem = certsoc.Problem([[1]], [-1], row_cones=[("L+", 1)])
    with pytest.raises(certsoc.InputError, match="does not cover a robust certificate"):
        coq_text(problem, Certificate("feasible", problem.digest, x=Vector.of([2]), robust=Fraction(1, 10)))


def test_a_condition_number_is_left_out_with_a_note():
    result = export(*sample("slope.interior.condition"), "--coq")
    assert "the_claim : claim := Interior." in result.stdout and "condition number" in result.stderr
