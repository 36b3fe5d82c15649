"""Verdicts on answers whose truth is known: planted ones, and real ones from Gurobi and CPLEX."""

import re
from fractions import Fraction

import numpy as np
import pytest
from support import corpus_file

import certsoc
from certsoc import Problem, certify

GAP = Fraction(1, 10**6)
# Every point of a + b = 1, a, b >= 0 is optimal, with the value 0.
EDGE = Problem([[1, 1]], [-1], [1, 1], variable_cones=[("L+", 2)], row_cones=[("L+", 1)], constant=-1)
# max a + b on the unit disc is sqrt 2.
DISC = Problem([[0, 0], [1, 0], [0, 1]], [1, 0, 0], [1, 1], row_cones=[("Q", 3)], sense="max")
INFEASIBLE = Problem([[1]], ["1e-9"], [1], variable_cones=[("L+", 1)], row_cones=[("L-", 1)])
UNBOUNDED = Problem(None, c=["-1e-9"], variable_cones=[("L+", 1)])


def verdict(problem, answer, **options):
    result = certify(problem, answer, **options)
    assert result.status == "undecided" or certsoc.check(problem, result.certificate)
    return result


def distance(result):
    return Fraction(re.search(r"lies within (\S+) of", result.reason)[1])


@pytest.mark.parametrize(
    "problem, answer, status, reason",
    [
        (EDGE, ["0.3", "0.7"], "confirmed", "exactly feasible"),
        (EDGE, ["0.3", "0.699"], "refuted", "violation of 0.001 at row 0"),
        (EDGE, ["0.3", "0.701"], "refuted", "objective of the point, 0.001, is above"),
        (EDGE, {"x": ["0.3", "0.7"], "objective": "-0.001"}, "refuted", "claimed objective, -0.001, is below"),
        (EDGE, {"x": ["0.3", "0.7"], "y": [-5]}, "confirmed", "exactly feasible"),
        (EDGE, ["0.3", Fraction(7, 10) + GAP], "confirmed", "exactly feasible"),
        (EDGE, ["0.3", Fraction(7, 10) + GAP + GAP**9], "refuted", "is above"),
        (EDGE, {"status": "infeasible"}, "refuted", "a feasible point exists"),
        (EDGE, {"status": "unbounded"}, "refuted", "finite optimal value"),
        (EDGE, {"status": "infeasible or unbounded"}, "refuted", "finite optimal value"),
        (DISC, ["0.7071068", "0.7071068"], "confirmed", "a feasible point lies within"),
        (DISC, ["0.7", "0.7"], "refuted", "is below the optimum"),
        (INFEASIBLE, [0], "refuted", "the problem is infeasible"),
        (INFEASIBLE, {"status": "infeasible"}, "confirmed", "the problem is infeasible"),
        (INFEASIBLE, {"farkas": [-1]}, "confirmed", "the problem is infeasible"),
        (INFEASIBLE, {"status": "unbounded"}, "refuted", "the problem is infeasible"),
        (UNBOUNDED, [0], "refuted", "the problem is unbounded"),
        (UNBOUNDED, {"ray": [1]}, "confirmed", "the problem is unbounded"),
        (UNBOUNDED, {"status": "infeasible"}, "refuted", "the problem is unbounded"),
        (Problem([[3]], [-1]), ["0.333333333"], "confirmed", "lies within 3.4e-10"),
        (Problem([[3]], [-1]), {"status": "unbounded"}, "refuted", "finite optimal value"),
    ],
)
def test_verdicts(problem, answer, status, reason):
    result = verdict(problem, answer)
    assert result.status == status and reason in result.reason


@pytest.mark.parametrize("half, status", [("0.707106074080473444", "confirmed"), ("0.707106074080473443", "refuted")])
def test_bounds_are_tightened_until_they_decide(half, status):
    value = 2 * Fraction(half)
    assert ((value * (1 + GAP)) ** 2 >= 2) == (status == "confirmed")
    assert verdict(DISC, [half, half]).status == status


def test_the_nearby_point_need_not_be_the_solvers_own():
    theirs = [Fraction("0.3"), Fraction("0.69999999")]
    result = verdict(EDGE, theirs, exact=True)
    found = result.certificate.x.fractions()
    assert result.status == "confirmed" and sum(found) >= 1
    assert max(abs(ours - value) for ours, value in zip(found, theirs, strict=True)) <= distance(result) < GAP


@pytest.mark.parametrize("exact, evidence", [(False, "rigorous enclosure"), (True, "exact rationals")])
def test_nearness_in_a_cone_with_equations(exact, evidence):
    random = np.random.default_rng(3)
    a, inside = random.integers(-9, 9, (45, 80)), np.concatenate([[200], random.integers(-9, 9, 79)])
    problem = Problem(a, -a @ inside, variable_cones=[("Q", 80)])
    theirs = inside + 1e-9 * random.normal(size=80)
    result = verdict(problem, theirs, exact=exact)
    at_least = np.linalg.norm(np.linalg.lstsq(a, a @ (theirs - inside))[0]) / np.sqrt(80)
    assert result.status == "confirmed" and at_least <= distance(result) < GAP
    assert evidence in str(result)


def test_small_violations_far_from_any_feasible_point_are_not_confirmed():
    result = verdict(Problem([["1e-9"]], ["-1e-7"]), [0])
    assert result.status == "undecided" and "100 away" in result.reason


def test_an_exact_answer_is_its_own_certificate():
    result = verdict(EDGE, {"x": ["1/3", "2/3"], "y": [1]}, gap=0, time_limit=0)
    assert (result.status, result.lower, result.upper) == ("confirmed", 0, 0)


def test_out_of_time_only_a_violation_decides():
    assert certify(DISC, [1, 1], time_limit=0).status == "refuted"
    assert certify(DISC, [0, 0], time_limit=0).status == "undecided"
    assert certify(DISC, {"status": "infeasible"}, time_limit=0).status == "undecided"


def test_refusals():
    integer = Problem([[2]], [-1], integers=[0])
    assert "integrality" in verdict(integer, ["0.5"]).reason
    assert "relaxation" in verdict(integer, ["0.5"], relax=True).reason
    with pytest.raises(certsoc.InputError, match="no point"):
        certify(EDGE, {"y": [1]})


@pytest.mark.parametrize(
    "answer, reason",
    [
        *((f"{solver}/{name}", None) for solver in ("gurobi", "cplex") for name in ("afiro", "israel", "grow7")),
        ("gurobi/grow15", None),
        *((f"{solver}/agg", "above the optimum, which is at most -35991767.2") for solver in ("gurobi", "cplex")),
        *((f"{solver}/agg2", "violation of 0.13 ") for solver in ("gurobi", "cplex")),
        *((f"{solver}/agg3", "violation of 0.25 ") for solver in ("gurobi", "cplex")),
        ("gurobi/ganges", "violation of 0.003 "),
        ("cplex/grow15", "violation of 4 "),
    ],
)
def test_real_answers(answer, reason):
    problem = certsoc.read(corpus_file(f"netlib/{answer.split('/')[1]}.mps.gz"))
    result = verdict(problem, corpus_file(f"solutions/{answer}.sol.gz"))
    if reason is None:
        assert result.status == "confirmed" and distance(result) <= GAP
    else:
        assert result.status == "refuted" and reason in result.reason


def test_an_enclosure_is_proved_near_beside_a_quadratic_row():
    """The checker puts the rows of the box before the cones of the squares, of which one is cut to a face."""
    random = np.random.default_rng(3)
    a, inside = random.integers(-9, 9, (45, 80)), np.concatenate([[200, 0], random.integers(-9, 9, 78)])
    square = np.diag(np.arange(80) == 1).astype(int)  # x1^2 <= 0
    rows = {"row_cones": [("L=", 45), ("L-", 1)], "quadratic_rows": {45: square}}
    problem = Problem(np.vstack([a, np.zeros(80)]), [*(-a @ inside), 0], variable_cones=[("Q", 80)], **rows)
    result = verdict(problem, inside + 1e-9 * random.normal(size=80))
    assert result.status == "confirmed" and distance(result) < GAP and result.exact_x is None


def test_a_point_is_near_only_if_the_checker_accepts_its_box(monkeypatch):
    problem = Problem([["1e-9"]], ["-1e-7"])  # its only point is 100
    monkeypatch.setattr("certsoc.drivers.certification.nearness.distance", lambda *_: GAP / 2)
    assert certify(problem, [0]).status == "undecided"


def test_the_other_sense_has_a_budget_of_counted_work(monkeypatch):
    problem, answer = Problem([[0, 0], [1, 0], [0, 1]], [1, 0, 0], [1, 1], row_cones=[("Q", 3)]), ["0.7071068"] * 2
    assert "fits a maximisation" in certify(problem, answer).reason
    monkeypatch.setattr("certsoc.deadline.Work.budget", lambda *_: 0)
    result = certify(problem, answer)
    assert result.status == "refuted" and "maximisation" not in str(result) and "failed" not in str(result)


def test_the_papers_method_writes_the_objective_in_cones():
    problem = Problem([[3]], [-1], [0], Q=[[2]], row_cones=[("L+", 1)])
    assert verdict(problem, ["0.3333333"], method="paper", gap="1e-3").status == "confirmed"
