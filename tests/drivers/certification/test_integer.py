"""Answers to problems with integer variables."""

from fractions import Fraction

import numpy as np
import oracle
import pytest
from support import CASES, corpus_file

import certsoc
from certsoc import Problem

USERS = CASES / "users"
PLANT = certsoc.read(USERS / "big_m_plant.mps")


def verdict(problem, answer, **options):
    result = certsoc.certify(problem, answer, **options)
    assert result.status == "undecided" or certsoc.check(problem, result.certificate)
    return result


def test_a_leak_through_a_big_m():
    result = verdict(PLANT, USERS / "big_m_plant_leak.sol")
    assert result.status == "refuted" and "violates row link by 10" in result.reason and result.values == {}
    report = certsoc.check(PLANT, USERS / "big_m_plant_leak.sol")
    assert report.status == "approximate" and "rounded, the point violates row link by 10" in report.lines[1]


def test_a_leak_beside_a_huge_variable_is_not_repaired_into_another_answer():
    rows, cones = [[1, 1, 0, 0], [0, -1, 10**8, 0]], {"variable_cones": [("L+", 4)], "row_cones": [("L+", 2)]}
    problem = Problem(rows, [-10, 0], [20, 1, 500, 0], integers=[2], **cones)
    assert verdict(problem, [0, 10, "1e-7", 10**9]).status == "refuted"


def test_the_right_answer():
    result = verdict(PLANT, USERS / "big_m_plant_right.sol")
    assert (result.status, result.upper, result.values) == ("feasible", 200, {"buy": 10, "make": 0, "open": 0})
    assert 10 < result.lower <= Fraction("10.00005")
    assert "not proved: that it is optimal" in certsoc.check(PLANT, result.certificate).lines


# min x + y with 3x + 3y >= 4, x whole, both nonnegative.
COVER = Problem([[3, 3]], [-4], [1, 1], variable_cones=[("L+", 2)], row_cones=[("L+", 1)], integers=[0])
HALF = Problem([[2]], [-1], [1], integers=[0])
LINE = Problem([[1, -2]], [0], [-1, 0], integers=[0, 1])


@pytest.mark.parametrize(
    "problem, answer, status, reason",
    [
        (COVER, ["0.9999999", "0.33333333"], "confirmed", "a feasible integer point lies within"),
        (COVER, [2, 0], "feasible", "exactly feasible and whole"),
        (COVER, [1, 5], "feasible", "it is not optimal"),
        (COVER, {"x": [1, 5], "status": "optimal"}, "refuted", "reaches 1.33"),
        (COVER, {"x": [2, 0], "objective": 1}, "refuted", "is not that of the point"),
        (COVER, ["0.5", 1], "refuted", "integrality"),
        (COVER, [1, 0], "refuted", "violation of 1 at row 0"),
        (COVER, {"status": "infeasible"}, "refuted", "a feasible integer point exists"),
        (COVER, {"status": "unbounded"}, "refuted", "bounded"),
        (HALF, {"status": "infeasible"}, "undecided", "branch and bound"),
        (HALF, {"status": "infeasible or unbounded"}, "undecided", "branch and bound"),
        (LINE, {"status": "infeasible or unbounded"}, "confirmed", "a whole ray"),
        (LINE, {"status": "unbounded", "x": [2, 1]}, "confirmed", "an integer point and a whole ray"),
        (Problem([[1]], ["-1.0000001"], integers=[0]), [1], "refuted", "row 0, variable 0 = 1 conflict"),
    ],
)
def test_verdicts(problem, answer, status, reason):
    result = verdict(problem, answer)
    assert result.status == status and reason in result.reason
    if status == "feasible":
        assert oracle.is_feasible(problem, result.exact_x) and oracle.objective(problem, result.exact_x) == result.upper


@pytest.mark.parametrize("shape", ["cone", "quadratic row", "cone of variables"])
def test_a_disc(shape):
    """max 2x + y with x^2 + y^2 <= 3 and x whole. y = 1.4142136 is just outside."""
    data, point = {"c": [2, 1], "sense": "max", "integers": [0]}, ["1.00000001", "1.4142136"]
    if shape == "cone":
        problem = Problem([[0, 0], [0, 0], [1, 0], [0, 1]], ["1.5", 1, 0, 0], row_cones=[("QR", 4)], **data)
    elif shape == "quadratic row":
        problem = Problem([[0, 0]], [-3], row_cones=[("L-", 1)], quadratic_rows={0: [[2, 0], [0, 2]]}, **data)
    else:
        data, point = data | {"c": [0, 0, 2, 1], "integers": [2]}, ["1.5", 1, *point]
        problem = Problem(np.eye(4)[:2], ["-1.5", -1], variable_cones=[("QR", 4)], **data)
    result = verdict(problem, point)
    *_, x, y = result.values.values()
    assert result.status == "feasible" and x == 1 and 2 - 1e-5 < y * y <= 2 and result.lower == 2 + y
    assert float(result.upper) == pytest.approx(15**0.5)


def test_a_quadratic_objective():
    problem = Problem([[1, 3]], [-2], [-2, 0], Q=[[2, 0], [0, 0]], integers=[0])  # (x - 1)^2 - 1
    result = verdict(problem, [1, "0.3333333"])
    assert (result.status, result.upper, result.values["x1"]) == ("confirmed", -1, Fraction(1, 3))


def test_an_enclosure_holds_the_integers_still():
    rng = np.random.default_rng(3)
    a, inside = rng.integers(-9, 9, (45, 80)), np.concatenate([[200], rng.integers(-9, 9, 79)])
    problem = Problem(a, -a @ inside, variable_cones=[("Q", 80)], integers=[3, 40])
    result = verdict(problem, inside + 1e-9 * rng.normal(size=80))
    assert result.status == "confirmed" and result.exact_x is None and result.values["x40"] == inside[40]


@pytest.mark.parametrize(
    "name, optimum", [("egout", "568.1007"), ("rgn", "82.19999924"), ("vpm2", "13.75"), ("enigma", "0")]
)
def test_miplib(name, optimum):
    problem = certsoc.read(corpus_file(f"mip/{name}.mps.gz"))
    result = verdict(problem, corpus_file(f"mip/{name}.sol.gz"))
    assert result.status in ("feasible", "confirmed") and result.upper == pytest.approx(Fraction(optimum), rel=1e-9)
    assert oracle.is_feasible(problem, result.exact_x)
    assert all(result.exact_x[j].denominator == 1 for j in problem.integers)


def test_the_names_in_a_conflict_are_data_and_only_the_reason_is_escaped():
    result = verdict(Problem([[10**7]], [-1], integers=[0], row_names=["a\x1b"]), ["1e-7"])
    assert result.status == "refuted" and result.conflict[0] == "row a\x1b" and result.reason.isprintable()
