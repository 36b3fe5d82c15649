"""The Coq proofs rest on no axiom of ours, and `certsoc export --coq` writes theorems about the right problem."""

import re
import tomllib
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest
from check_support import convexity, document, program, shift, squares
from click.testing import CliRunner
from support import ROOT

import certsoc
from certsoc.checker.quadratic import as_first_read
from certsoc.cli import main
from certsoc.exact import Vector
from certsoc.model.certificate import Certificate
from certsoc.readers.certificate import from_json
from certsoc.writers.coq import coq_text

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
    sources = {path.name for path in PROOFS.glob("*.v")}
    assert {word for word in (PROOFS / "_CoqProject").read_text().split() if word.endswith(".v")} == sources
    wheel = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]["targets"]["wheel"]
    for name in [*sources, "_CoqProject"]:
        assert wheel["force-include"][f"proofs/coq/{name}"] == f"certsoc/writers/coq_sources/{name}"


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


def by_hand(problem, claim, **fields):
    """A valid certificate."""
    certificate = from_json(document(problem, claim, **fields))
    assert certsoc.check(problem, certificate)
    return problem, certificate


def test_what_coq_does_not_cover_is_refused_by_name():
    line = program([[1]], [-1], rows="L+ 1", integers=[0])
    parabola = program([[0, 0], [1, 0], [0, 1]], [1, 0, 0], [-1, 0], rows="PSD 3")
    disc, loose = program([[0]], [-1], rows="L- 1", quadratic_rows={0: [[2]]}), squares(0, [[1]], [1], slack=1)
    for name, case in {
        "a robust certificate": by_hand(line, "feasible", x=[2], robust="0.1"),
        "an integer point": by_hand(line, "feasible", x=[2], integral=True),
        "leave a semidefinite cone": by_hand(parabola, "unbounded", x=[0, 0], directions=[[0, 1]], ray=[1, 0]),
        "not convex": by_hand(program(None, Q=[[-2]]), "bounds", x=[1], upper=-1),
        "--exact": by_hand(disc, "feasible", x=[0, 0], squares=[loose]),
    }.items():
        with pytest.raises(certsoc.InputError, match=name):
            coq_text(*case)


def test_theorems_about_matrices_quadratics_and_nearby_data_mean_what_the_problems_say(with_proofs):
    # The least u with [[u, 1], [1, u]] semidefinite is 1.
    matrix = by_hand(program([[1], [0], [1]], [0, 1, 0], [1], rows="PSD 3"), "bounds", y=["1/2", -1, "1/2"], lower=1)
    # The most of 4u - u^2 with 1 - u^2 >= 0 is 3.
    both = program([[0]], [1], [4], rows="L+ 1", sense="max", Q=[[-2]], quadratic_rows={0: [[-2]]})
    both = by_hand(
        both, "bounds", y=[1, 1, 2, -2, 1, 0], upper=3, convexity=convexity(), squares=[squares(0, [[1]], [1])]
    )
    # The shift of the diagonal leaves no quadratic at all.
    flat = program(None, c=[1], variables="L+ 1", Q=[["-1e-9"]])
    fields = {"x": [0], "y": [0], "lower": 0, "upper": 0, "gap": 0, "convexity": convexity()}
    flat = by_hand(flat, "optimal-nearby", within="1e-9", shift=shift([], [0], ["1e-9"]), **fields)
    simplify = "cbv -[Rplus Rmult Rinv Rle IZR]"
    corollaries = {
        matrix: f"""
            Goal forall u : R, ((forall a b, 0 <= u * a * a + 2 * a * b + u * b * b) -> 1 <= u)%R.
            Proof.
              intros u H. specialize (proj1 certified _ eq_refl (fun _ => u)) as L. lapply L; [{simplify}; lra|].
              intros b [<-|[<-|[]]]; [easy|]. exists 0%R. split; [lra|]. intro w.
              specialize (H (w 0%nat) (w 1%nat)). {simplify}. lra.
            Qed.""",
        both: f"""
            Goal forall u : R, (u * u <= 1 -> 4 * u - u * u <= 3)%R.
            Proof.
              intros u H. specialize (proj2 certified _ eq_refl (fun _ => u)) as U.
              lapply U; [|intros b [<-|[<-|[]]]]; {simplify}; lra.
            Qed.""",
        flat: """
            Goal exists s ss, within (1 # 1000000000) the_problem s ss /\\
                              holds (shifted the_problem s ss) (Optimal 0 0 0).
            Proof. exact certified. Qed.""",
    }
    modules = (
        f"Module M{k}. {after_the_library(*case)} {text} End M{k}."
        for k, (case, text) in enumerate(corollaries.items())
    )
    done = with_proofs("\n".join(modules))
    assert done.returncode == 0, done.stderr


def test_a_certificate_of_the_first_release_is_about_the_problem_in_cones(with_proofs):
    bowl = program([[1]], [-1], rows="L+ 1", Q=[[2]])
    certificate = from_json(document(as_first_read(bowl)[0], "bounds", y=[2, 1, 2, -2], lower=1))
    assert "Quadratics are written in cones" in coq_text(bowl, certificate)
    assert with_proofs(after_the_library(bowl, certificate)).returncode == 0


def test_a_condition_number_is_left_out_with_a_note():
    result = export(*sample("slope.interior.condition"), "--coq")
    assert "the_claim : claim := Interior." in result.stdout and "condition number" in result.stderr
