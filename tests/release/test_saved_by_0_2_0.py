"""What release 0.2.0 saved opens, whole. Neither these tests nor their samples may change."""

import pickle
from fractions import Fraction

import pytest
from support import ROOT

import certsoc

SAVED = ROOT / "tests" / "samples" / "release-0.2.0"


@pytest.mark.parametrize(
    ("problem", "name", "value"),
    [
        ("fifths.lp", "optimal-nearby", 0.225),
        ("disc.lp", "optimal", -6.3354667),
        ("plant.lp", "optimal.integral", 8),
        ("plant.lp", "optimal.robust", 8),
        ("eigenvalue.dat-s", "optimal", 3),
        ("lines.cbf", "bounds.mixing", 1),
    ],
)
def test_a_certificate_of_each_new_kind(problem, name, value, tmp_path):
    path = SAVED / f"{problem.split('.')[0]}.{name}.json"
    report = certsoc.check(certsoc.read(SAVED / problem), path)
    assert (report.status, report.claim) == ("valid", name.split(".")[0])
    assert float(report.lower) == pytest.approx(value)
    assert report.within == (Fraction(1, 10**9) if "nearby" in name else None)
    assert report.robust == (Fraction(1, 10**12) if "robust" in name else None)
    certsoc.save_certificate(certsoc.load_certificate(path), tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == path.read_text()


def test_a_problem_with_quadratics():
    assert certsoc.check(pickle.loads((SAVED / "problem.pickle").read_bytes()), SAVED / "disc.optimal.json")


def test_a_fragile_result():
    result = pickle.loads((SAVED / "result.pickle").read_bytes())
    assert (result.status, result.fragile.status, len(result.conflict)) == ("infeasible", "optimal-nearby", 9)
    assert result.duals["warehouse1"] == -result.duals["shop1"] != 0
    assert certsoc.check(certsoc.read(SAVED / "fifths.lp"), result.fragile.certificate)
