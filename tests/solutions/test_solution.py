"""The verdicts on another solver's answer, on problems small enough to follow by eye."""

import math
from fractions import Fraction

import numpy as np
import pytest

from certsoc.errors import InputError
from certsoc.model.problem import Problem
from certsoc.readers import parse_problem
from certsoc.solutions.check import check_solution
from certsoc.solutions.formats import parse_solution

TINY = Fraction(1, 10**40)


def shares(**options):
    """min a + 2b + 1 with a + b = 1 and a <= 3/4. The optimum is 9/4, at (3/4, 1/4), with the prices (2, -1)."""
    return Problem(
        [[1, 1], [1, 0]],
        [-1, "-3/4"],
        [1, 2],
        variable_cones=[("L+", 2)],
        row_cones=[("L=", 1), ("L-", 1)],
        constant=1,
        variable_names=["a", "b"],
        row_names=["sum", "cap"],
        **options,
    )


@pytest.mark.parametrize(
    "answer, status, claim",
    [
        ({"x": ["1/2", "1/2"]}, "valid", "feasible"),
        ({"x": ["1/2", Fraction(1, 2) + TINY]}, "approximate", None),
        ({"x": ["1/2", "0.500001"]}, "approximate", None),
        ({"x": ["1/2", Fraction("0.500001") + TINY]}, "invalid", None),
        ({"x": ["1/2", "1/2"], "objective": "2.25"}, "invalid", None),
        ({"x": ["1/2", "1/2"], "status": "optimal"}, "approximate", "optimal"),
        ({"x": ["1/2", "1/2"], "y": [2, -1], "status": "optimal"}, "approximate", "optimal"),
        ({"x": ["3/4", "1/4"], "y": [2, -1], "status": "optimal"}, "valid", "optimal"),
        ({"x": ["3/4", "1/4"], "y": [2 + TINY, -1], "status": "optimal"}, "approximate", "optimal"),
        ({"x": ["3/4", "1/4"], "y": [2, 1]}, "invalid", None),
        ({"y": [1, 0]}, "valid", "bounds"),
        ({"status": "infeasible"}, "approximate", "infeasible"),
        ({"status": "infeasible", "x": ["1/2", "1/2"]}, "invalid", "infeasible"),
        ({"status": "unbounded", "x": ["1/2", "1/2"]}, "approximate", "unbounded"),
        ({"farkas": [0, 0]}, "invalid", None),
        ({"farkas": [TINY, 0]}, "invalid", None),
        ({"x": ["1/2", "1/2"], "ray": [-TINY, 0]}, "invalid", None),
    ],
)
def test_verdicts(answer, status, claim):
    report = check_solution(shares(), answer)
    assert (report.status, report.claim, bool(report)) == (status, claim, status == "valid")
    assert report or (report.lower, report.upper) == (None, None)


def test_a_valid_report_says_what_is_not_proved():
    report = check_solution(shares(), {"x": ["1/2", "1/2"], "y": [1, 0]})
    assert (report.claim, report.lower, report.upper) == ("feasible", 2, Fraction(5, 2))
    assert "not proved: that it is optimal" in report.lines


def test_violations_are_exact_named_and_worst_first():
    report = check_solution(shares(integers=[1]), {"a": 2, "b": "-1/3"})
    assert [(item.name, item.size) for item in report.violations] == [
        ("row cap", Fraction(5, 4)),
        ("row sum", Fraction(2, 3)),
        ("variable b", Fraction(1, 3)),
        ("integrality of variable b", Fraction(1, 3)),
    ]
    assert report.objective == Fraction(7, 3)


def test_integrality_counts_unless_relaxed():
    assert check_solution(shares(integers=[0]), ["1/2", "1/2"]).status == "invalid"
    relaxed = check_solution(shares(integers=[0]), ["1/2", "1/2"], relax=True)
    assert relaxed and "relaxation" in str(relaxed)


def test_the_tolerance_is_the_decimal_that_was_typed():
    assert check_solution(shares(), ["1/2", "0.500001"], tol=1e-6).status == "approximate"
    assert check_solution(shares(), ["1/2", Fraction(1, 2) + TINY], tol=0).status == "invalid"
    with pytest.raises(InputError, match="tol must not be negative"):
        check_solution(shares(), [0, 1], tol=-1)


@pytest.mark.parametrize("cone", ["Q", "QR"])
def test_cone_violations_match_the_smaller_eigenvalue(cone):
    problem = Problem(None, variable_cones=[(cone, 4)])
    for point in np.random.default_rng(1).normal(size=(40, 4)):
        p, q, *rest = point
        head, *tail = point if cone == "Q" else ((p + q) / math.sqrt(2), (p - q) / math.sqrt(2), *rest)
        sizes = [float(item.size) for item in check_solution(problem, point).violations]
        assert sum(sizes) == pytest.approx(max(math.hypot(*tail) - head, 0))


@pytest.mark.parametrize(
    "point, plain, strict",
    [
        ([6, 3, 4], "valid", "valid"),
        ([5, 3, 4], "valid", "invalid"),
        ([5 - TINY, 3, 4], "approximate", "invalid"),
        ([6, 3 + TINY, 4], "approximate", "approximate"),
        ([-6, 3, 4], "invalid", "invalid"),
    ],
)
def test_the_strict_question(point, plain, strict):
    problem = Problem([[0, 1, 0]], [-3], variable_cones=[("Q", 3)])
    assert [check_solution(problem, point, interior=flag).status for flag in (False, True)] == [plain, strict]


def test_cblib_does_not_mark_its_rays():
    problem = Problem([[1, -1]], [-1], [-1, 0], variable_cones=[("L+", 2)], row_cones=[("L+", 1)])
    texts = [b"PRIMVAR\n1\n1\n", b"PRIMVAR\n2\n1\n", b"PRIMVAR\n1\n2\n"]
    reports = [check_solution(problem, parse_solution(text, "answer", problem)) for text in texts]
    assert [(report.status, report.claim) for report in reports] == [
        ("valid", "infeasible-or-unbounded"),
        ("valid", "unbounded"),
        ("invalid", None),
    ]


def test_a_quadratic_objective_is_evaluated_from_the_files_variables():
    text = "NAME\nROWS\n N cost\n G least\nCOLUMNS\n x least 1\nRHS\n r least 3\nQUADOBJ\n x x 2\nENDATA\n"
    report = check_solution(parse_problem(text.encode(), "qp"), {"x": {"x": 3}, "y": {"least": 6}})
    assert (report.status, report.claim, report.lower, report.upper) == ("valid", "optimal", 9, 9)


@pytest.mark.parametrize("bend", [2, -2])
def test_multipliers_bound_only_a_convex_objective(bend):
    """0 is stationary for x^2 and for -x^2, and is the minimum only of the first."""
    problem = Problem([[1]], [1], [0], Q=[[bend]], row_cones=[("L+", 1)])
    report = check_solution(problem, {"status": "optimal", "x": [0], "y": [0]})
    assert report.status == ("valid" if bend > 0 else "approximate")
    assert ("that the quadratics are convex" in str(report)) == (bend < 0)


@pytest.mark.parametrize("row_bend", [2, -2])
@pytest.mark.parametrize("objective_bend", [2, -2])
def test_a_farkas_ray_needs_convex_rows_and_no_convex_objective(row_bend, objective_bend):
    """x^2 + 1 <= 0 has no solution, and 1 - x^2 <= 0 has. Their tangents at 0 are the same."""
    problem = Problem([[0]], [1], [0], Q=[[objective_bend]], row_cones=[("L-", 1)], quadratic_rows={0: [[row_bend]]})
    report = check_solution(problem, {"status": "infeasible", "farkas": [-1]})
    assert report.status == ("valid" if row_bend > 0 else "approximate")


@pytest.mark.parametrize(
    ("x", "said"),
    [
        ([0, 0], None),
        (["1e-7", 0], "is feasible"),
        (["1e-7", "1e-6"], "violates nothing by more than 1e-6"),
        (["1e-7", 10], "violates row link by 10; certify looks for a repair"),
    ],
)
def test_what_rounding_the_integers_would_violate(x, said):
    problem = Problem([[10**8, -1]], [0], [1, 0], row_cones=[("L+", 1)], integers=[0], row_names=["link"])
    found = [line for line in check_solution(problem, x).lines if "rounded" in line]
    assert found == [f"with its integers rounded, the point {said}"] * bool(said)
    assert "rounded" not in str(check_solution(problem, x, relax=True))
