"""A program that uses every function, keyword, flag and JSON field of release 0.1.0. These tests may not change."""

import json
from fractions import Fraction

import numpy as np
import pytest
from click.testing import CliRunner
from support import ROOT

import certsoc
from certsoc import study
from certsoc.cli import main

DIET, DIET_SOLUTION = ROOT / "examples" / "diet.mps", ROOT / "examples" / "diet.sol"
DISC = ROOT / "tests" / "samples" / "disc.cbf"
SEARCH = dict(method="newton", arithmetic="mpmath", precision=200, exact=True, relax=True, time_limit=600)  # noqa: C408
SEARCH_FLAGS = ["--method", "newton", "--arithmetic", "auto", "--precision", 4000, "--exact", "--relax"]
SEARCH_FIELDS = {"status", "seconds", "lower", "upper", "lines", "reason", "certificate", "condition", "phases"}
SEARCH_FIELDS |= {"method", "arithmetic", "precision", "rounds", "steps", "cuts"}


def disc():
    return certsoc.Problem(
        A=[[0, 0], [1, 0], [0, 1]],
        b=[5, 0, 0],
        c=["3", Fraction(4)],
        variable_cones=[("F", 2)],
        row_cones=[("Q", 3)],
        sense="max",
        constant=0.5,
        integers=[1],
        variable_names=["x", "y"],
        row_names=["r", "s", "t"],
    )


def run(*arguments, code=0):
    outcome = CliRunner().invoke(main, [str(argument) for argument in arguments])
    assert outcome.exit_code == code, outcome.output
    return json.loads(outcome.stdout) if "--json" in arguments else outcome.stdout


def test_problems_and_errors(tmp_path):
    problem = disc()
    assert (problem.shape, problem.sense, problem.constant, problem.integers) == ((3, 2), "max", Fraction(1, 2), (1,))
    assert (problem.variable_cones, problem.row_cones) == ([("F", 2)], [("Q", 3)])
    assert (problem.variable_names, problem.row_names) == (["x", "y"], ["r", "s", "t"])
    certsoc.write(problem=problem, path=tmp_path / "disc.cbf")
    assert certsoc.read(path=tmp_path / "disc.cbf").digest == problem.digest
    (tmp_path / "bad.cbf").write_text("VER\n3\nVAR\nmany\n")
    with pytest.raises(certsoc.InputError) as caught:
        certsoc.read(tmp_path / "bad.cbf")
    assert caught.value.cause and caught.value.source.endswith("bad.cbf") and caught.value.line == 4
    assert issubclass(certsoc.InputError, ValueError) and issubclass(certsoc.InputWarning, UserWarning)
    assert isinstance(certsoc.__version__, str)


def test_solve_and_check(tmp_path):
    result = certsoc.solve(problem=disc(), gap="1e-12", **SEARCH)
    assert isinstance(result, certsoc.Result) and (result.status, result.reason, result.condition) == (
        "optimal",
        None,
        None,
    )
    assert result.lower <= Fraction(51, 2) <= result.upper and result.seconds > 0 and result.lines
    assert isinstance(result.x, np.ndarray) and result.x == pytest.approx([3, 4], abs=1e-4)
    assert result.y == pytest.approx([5, -3, -4]) and result.exact_y[1:] == [-3, -4]
    assert all(isinstance(value, Fraction) for value in result.exact_x)
    statistics = result.statistics
    assert (statistics.method, statistics.arithmetic, statistics.precision) == ("newton", "mpmath", 200)
    assert statistics.rounds > 0 and statistics.steps > 0 and (statistics.cuts, statistics.volumes) == (0, [])
    assert statistics.phases["check"] > 0

    certsoc.save_certificate(certificate=result.certificate, path=tmp_path / "proof.json.gz")
    certificate = certsoc.load_certificate(path=tmp_path / "proof.json.gz")
    assert isinstance(certificate, certsoc.Certificate) and certificate.digest == disc().digest
    assert (certificate.claim, certificate.gap, certificate.eps) == ("optimal", Fraction(1, 10**12), None)
    report = certsoc.check(problem=disc(), answer=certificate)
    assert isinstance(report, certsoc.Report) and report and (report.status, report.claim) == ("valid", "optimal")
    assert (report.lower, report.upper) == (certificate.lower, certificate.upper) == (result.lower, result.upper)

    report = certsoc.check(disc(), {"x": 6, "y": 0}, tol="1/2", interior=False, relax=True)
    assert (report.status, report.objective) == ("invalid", Fraction(37, 2)) and report.lines
    assert [(violation.size, "r" in violation.name) for violation in report.violations] == [(1, True)]


def test_interior():
    result = certsoc.interior(problem=disc(), eps="1e-3", condition=2, ledger=True, **SEARCH)
    assert result.status == "interior" and 1 <= result.condition[0] <= result.condition[1] <= 2 * result.condition[0]
    assert certsoc.check(disc(), result.certificate, interior=True)


def test_certify():
    problem = certsoc.read(DIET)
    solution = certsoc.read_solution(path=DIET_SOLUTION, problem=problem)
    assert certsoc.certify(problem=problem, solution=solution, gap="1e-6", tol="1e-6", **SEARCH).status == "confirmed"
    assert certsoc.certify(problem, [4, 20, 20]).status == "refuted"


def test_the_searches_on_the_command_line(tmp_path):
    proof = tmp_path / "proof.json"
    for command, status in [
        (["interior", DISC, "--eps", "1e-3", "--ledger", "--condition", "--condition-factor", 3], "interior"),
        (["certify", DIET, DIET_SOLUTION, "--gap", "1e-6", "--tol", "1e-6"], "confirmed"),
        (["solve", DIET, "--gap", 0], "optimal"),
    ]:
        fields = run(*command, *SEARCH_FLAGS, "--time-limit", 600, "--json", "-o", proof)
        assert fields.keys() >= SEARCH_FIELDS and (fields["status"], fields["certificate"]) == (status, str(proof))
        assert fields["condition"] is None or fields["condition"].keys() >= {"lower", "upper"}
    assert Fraction(fields["lower"]) == Fraction(fields["upper"]) == Fraction("10.85")
    assert run("solve", DISC, "--output", proof).startswith("optimal\n")
    assert run("solve", DISC, "--time-limit", 0, "--json", code=3)["status"] == "undecided"
    run("solve", tmp_path / "absent.cbf", code=2)
    assert "certsoc" in run("--version") and run("-h") == run("--help")


def test_check_and_export_on_the_command_line(tmp_path):
    proof = ROOT / "tests" / "samples" / "disc.optimal.json"
    fields = run("check", DISC, proof, "--json")
    assert fields.keys() >= {"status", "seconds", "lower", "upper", "lines", "claim", "objective", "violations"}
    assert (fields["status"], fields["claim"]) == ("valid", "optimal")
    (tmp_path / "point.sol").write_text("OATS 5\nMILK 10\nBEANS 1\n")
    fields = run("check", DIET, tmp_path / "point.sol", "--tol", "0.5", "--interior", "--relax", "--json", code=1)
    assert [(Fraction(each["size"]), "OATS" in each["name"]) for each in fields["violations"]] == [(1, True)]
    run("export", DISC, proof, "--coq", "-o", tmp_path / "proof.v")
    assert "Theorem certified" in (tmp_path / "proof.v").read_text()


SHAPE = dict(kind="interior", digits=1, blocks=2, dim=3, rows=3, depth=1, density=1.0)  # noqa: C408
SETTINGS = dict(method="newton", arithmetic="auto", peers="clarabel", precision=4000, gap="1e-6", eps="1e-9")  # noqa: C408


def flags(options):
    return [word for name, value in options.items() for word in (f"--{name}", value)]


def test_generate(tmp_path):
    instance = study.generate(family="twins", seed=1, **SHAPE)
    assert isinstance(instance, study.Instance) and instance.name and instance.value is None
    assert (instance.question, instance.status) == ("interior", "interior")
    assert certsoc.check(instance.problem, instance.point, interior=True)
    fields = run("generate", "twins", *flags(SHAPE), "--seed", 1, "-o", tmp_path / "twin.cbf", "--json")
    assert fields.keys() >= {"file", "question", "status", "value"}
    assert certsoc.read(fields["file"]).digest == instance.problem.digest


def test_a_study_and_its_report(tmp_path):
    folder, counts = tmp_path / "study", []
    results = study.run(
        output=folder,
        files=[DISC],
        question="interior",
        family="twins",
        seeds=1,
        condition=2,
        ledger=True,
        relax=True,
        time_limit=60,
        workers=1,
        scheduler=None,
        progress=lambda *count: counts.append(count),
        **SHAPE,
        **SETTINGS,
    )
    assert isinstance(results, study.Results) and counts[-1] == (4, 4) and len(results) == results.planned == 4
    assert results.path == folder and results.settings["seeds"] == 1 and results.versions
    columns = (ROOT / "tests" / "samples" / "study" / "results.csv").read_text(encoding="utf-8-sig").split()[0]
    assert all(row.keys() >= set(columns.split(",")) for row in study.Results(path=folder))
    assert {row["solver"] for row in results} == {"newton", "clarabel"}
    page = study.report(source=results, output=tmp_path / "a.html", figures=tmp_path / "a", figure_format="svg")
    assert page.html == (tmp_path / "a.html").read_text(encoding="utf-8") and list((tmp_path / "a").glob("*.svg"))

    others = ["--seeds", 1, "--condition", 2, "--ledger", "--relax", "--time-limit", 60, "--workers", 1, "--json"]
    asked = [DISC, "--question", "interior", "--family", "twins", *flags(SHAPE), *flags(SETTINGS), *others]
    fields = run("study", *asked, "-o", folder)
    assert (fields["status"], fields["runs"]) == ("proved", {"proved": 2}) and fields["seconds"] > 0
    assert "--scheduler" in run("study", "--help")
    ledger = ROOT / "tests" / "samples" / "wedge.no-eps-interior.json"
    run("report", ledger, "-o", tmp_path / "b.html", "--figures", tmp_path / "b", "--format", "pdf")
    assert list((tmp_path / "b").glob("*.pdf"))


def test_cvxpy():
    cp = pytest.importorskip("cvxpy")
    from certsoc.cvxpy import CertSOC

    x = cp.Variable(2)
    model = cp.Problem(cp.Maximize(3 * x[0] + 4 * x[1] + 1), [cp.norm(x) <= 5])
    model.solve(
        solver=CertSOC(method="newton", exact=True), gap="1e-9", arithmetic="auto", precision=900, time_limit=60
    )
    proof = model.solver_stats.extra_stats
    assert (model.status, proof.status, proof.reason) == ("optimal", "optimal", None)
    assert proof.lower <= 26 <= proof.upper and certsoc.check(proof.problem, proof.certificate)
