"""What release 0.1.0 saved opens, whole. Neither these tests nor their samples may change."""

import pickle
from fractions import Fraction

import pytest
from support import ROOT

import certsoc

SAVED = ROOT / "tests" / "samples" / "release-0.1.0"


def unpickled(name):
    return pickle.loads((SAVED / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize(
    ("problem", "claim"),
    [("bowl.mps", "optimal"), ("ridge.mps", "optimal"), ("ridge.mps", "interior"), ("norm.mat", "optimal")],
)
def test_certificates_about_quadratic_and_sedumi_files(problem, claim):
    report = certsoc.check(certsoc.read(SAVED / problem), SAVED / f"{problem.split('.')[0]}.{claim}.json")
    assert (report.status, report.claim) == ("valid", claim)
    if problem == "bowl.mps":
        assert report.lower <= Fraction(23, 12) <= report.upper


def test_a_problem():
    problem = unpickled("problem")
    assert (problem.sense, problem.constant, problem.variable_names[:2]) == ("min", 5, ["X", "Y"])
    assert certsoc.check(problem, SAVED / "ridge.optimal.json")
    result = certsoc.solve(problem)
    assert result.status == "optimal" and float(result.upper) == pytest.approx(1.3213262, abs=2e-6)


def test_a_certificate(tmp_path):
    certificate, problem = unpickled("certificate"), certsoc.read(SAVED / "ridge.mps")
    assert (certificate.claim, certificate.gap, certificate.eps) == ("optimal", Fraction(1, 10**6), None)
    assert certsoc.check(problem, certificate)
    certsoc.save_certificate(certificate, tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == (SAVED / "ridge.optimal.json").read_text()


def test_a_result():
    result = unpickled("result")
    assert result.status == "optimal" and "lower bound: 1.321326" in repr(result)
    assert (result.lower, result.upper) == (result.certificate.lower, result.certificate.upper)
    assert result.x[:2] == pytest.approx([float(value) for value in result.exact_x[:2]])
    assert result.statistics.method == "newton" and result.statistics.rounds > 0
    assert certsoc.check(unpickled("problem"), result.certificate)


def test_a_report():
    report = unpickled("report")
    assert not report and repr(report).startswith("invalid") and report.objective == Fraction("12.4")
    assert [(violation.name, violation.size) for violation in report.violations] == [("the upper bound of OATS", 1)]
