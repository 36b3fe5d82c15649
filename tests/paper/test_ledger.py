"""The ledgers that the searches write. tests/checker/test_ledger.py has the checker's side."""

import math
from fractions import Fraction
from itertools import count

import pytest
from paper_support import IRRATIONAL, determinant, mixed, twin

import certsoc
from certsoc.search.ipm.path import Path, Stalled
from certsoc.study import generate

METHODS = ["newton", "paper", "perceptron"]


def normals(result):
    """Each block with each of its normals, in order."""
    return [(shrink.block, shrink.w.fractions()) for cut in result.certificate.ledger.cuts for shrink in cut.shrinks]


@pytest.mark.parametrize("method", METHODS)
def test_no_cut_loses_the_planted_solution(method):
    instance = generate("twins", kind="interior", digits=4, blocks=3)
    blocks = [instance.point[:1], *(instance.point[start : start + 3] for start in (1, 4, 7))]
    top = max(block[0] for block in blocks)
    result = certsoc.interior(instance.problem, method=method, ledger=True)
    products = [sum(map(Fraction.__mul__, w, blocks[block])) / top for block, w in normals(result)]
    assert 0.3 < max(products) <= 1


def test_the_papers_cuts_are_short_and_shrink_as_the_statistics_say():
    result = certsoc.interior(twin("interior", 3, 3), method="paper", ledger=True)
    latest = {}
    for (block, w), volumes in zip(normals(result), result.statistics.volumes, strict=True):
        assert latest.get(block, 1) / determinant(w) <= Fraction(96, 100) ** 2
        latest[block] = determinant(w)
        assert volumes[block] == pytest.approx(-len(w) / 2 * math.log10(latest[block]), abs=1e-4)
    numbers = [value for cut in result.certificate.ledger.cuts for value in cut.y.fractions() + cut.mu.fractions()]
    assert max(value.numerator.bit_length() for value in numbers) < 64


@pytest.mark.parametrize(("method", "eps"), [("newton", "1e-30"), ("perceptron", "1e-30"), ("paper", "1e-4")])
def test_an_irrational_face_has_no_eps_interior_point(method, eps):
    result = certsoc.interior(IRRATIONAL, method=method, eps=eps)
    assert result.status == "no-eps-interior" and result.certificate.eps == Fraction(eps)
    assert max(determinant(w) for _, w in normals(result)) * Fraction(eps) ** 2 > 1
    assert certsoc.check(IRRATIONAL, result.certificate)


@pytest.mark.parametrize("method", METHODS)
def test_eps_on_either_side_of_the_true_margin(method):
    """The solutions of x_0 = 10^6 x_1 have a margin of 1e-6, and those of the twin one of about 1e-21."""
    line = certsoc.Problem([[1, -(10**6)]], variable_cones=[("L+", 2)])
    assert certsoc.interior(line, method=method, eps="1e-6").status == "interior"
    assert certsoc.interior(twin("interior", 20, 2), method=method, eps="1e-3").status == "no-eps-interior"


def test_a_boundary_twin_is_decided_with_eps():
    assert certsoc.interior(twin("boundary", 2, 10), eps="1e-30").status in ("no-interior", "no-eps-interior")


@pytest.mark.parametrize("status", ["interior", "no-interior"])
def test_newton_feeds_the_ledger_on_general_problems(status):
    results = [certsoc.interior(mixed(seed, status, Fraction(1, 10**9))[0], ledger=True) for seed in range(6)]
    assert {result.status for result in results} == {status}
    assert sum(len(normals(result)) for result in results) == sum(result.statistics.cuts for result in results) > 0


def test_no_ledger_is_kept_unless_it_is_asked_for():
    result = certsoc.interior(twin("interior", 6), method="newton")
    assert result.certificate.ledger is None and result.statistics.cuts == 0


def test_the_paper_carries_on_from_the_ledger_when_newton_stalls(monkeypatch):
    problem = twin("interior", 8, 2)
    alone = certsoc.interior(problem, method="paper").statistics.rounds

    steps = count(1)

    def stall(path, iteration):
        if next(steps) == 4:
            raise Stalled

    monkeypatch.setattr(Path, "_require_progress", stall)
    result = certsoc.interior(problem, method="newton")
    assert result.status == "interior" and 4 < result.statistics.rounds < 0.75 * alone


@pytest.mark.parametrize("eps", [0, "-1e-3", "small"])
def test_eps_must_be_a_positive_number(eps):
    with pytest.raises(certsoc.InputError, match="eps"):
        certsoc.interior(IRRATIONAL, eps=eps)
