"""What makes another solver's answer `valid`, over every combination of true, nearly true and false parts."""

import itertools
import math
from fractions import Fraction

import pytest
from check_support import TINY, program

from certsoc import InputError, Problem
from certsoc.drivers.check import check
from certsoc.exact import Vector
from certsoc.solutions.check import check_solution
from certsoc.solutions.formats import Solution

STATUSES = [None, "optimal", "infeasible", "unbounded", "infeasible-or-unbounded"]
TOL = Fraction(1, 10**6)


def answer(status=None, objective=None, unmarked_rays=False, **parts):
    vectors = {name: Vector.of(map(Fraction, part)) for name, part in parts.items() if part is not None}
    return Solution("a test", status, objective, unmarked_rays=unmarked_rays, **vectors)


def verdict(problem, *args, **parts):
    report = check_solution(problem, answer(*args, **parts))
    return report.claim if report else report.status


def at_least_three(sense="min"):
    """x >= 3, with the optimal value 11 when it minimises, and -1 when it maximises."""
    return program([[2]], [-6], [2 if sense == "min" else -2], "L+ 1", "L+ 1", constant=5, sense=sense)


@pytest.mark.parametrize("sense", ["min", "max"])
def test_points_and_multipliers(sense):
    problem, sign = at_least_three(sense), 1 if sense == "min" else -1
    points = {None: 0, 3: 0, 4: 0, 3 - TINY: 1, 2: 2}  # 0 if it holds, 1 if nearly, 2 if not
    prices = {None: 0, 1: 0, Fraction(1, 2): 0, 1 + TINY: 1, -1: 2}
    for x, y, status in itertools.product(points, prices, [None, "optimal", "unbounded", "infeasible-or-unbounded"]):
        if x is y is status is None:
            continue
        report = check_solution(problem, answer(status, x=x and [x], y=y and [y]))
        claim = "optimal" if (x, y) == (3, 1) else "feasible" if x else "bounds" if y else None
        fault = max(points[x], prices[y], status not in (None, claim))
        assert report.status == ["valid", "approximate", "invalid"][fault], (x, y, status)
        bounds = (y and 5 + sign * 6 * y, x and 5 + sign * 2 * x)[::sign]
        assert (report.lower, report.upper) == (bounds if report else (None, None))
        assert report.claim == (claim if report else status)


@pytest.mark.parametrize(("value", "room"), [(0, TOL), (Fraction(1, 2), TOL), (-40, 40 * TOL), (40, 40 * TOL)])
def test_objectives_agree_to_a_relative_tolerance(value, room):
    for excess, status in [(0, "optimal"), (TINY, "approximate")]:
        problem = program([[1]], [room + excess], [1], rows="L+ 1", constant=value)
        assert verdict(problem, "optimal", x=[0], y=[1]) == status
    for side in (1, -1):
        assert verdict(problem, objective=value + side * room, x=[0]) == "feasible"
        assert verdict(problem, objective=value + side * (room + TINY), x=[0]) == "invalid"


def test_without_an_objective_a_feasible_point_is_optimal():
    problem = program([[1]], [-1], constant=7)
    report = check_solution(problem, answer("optimal", x=[1]))
    assert (report.status, report.claim, report.lower, report.upper) == ("valid", "optimal", 7, 7)
    assert verdict(problem, "optimal", x=[1 + TINY]) == verdict(problem, "optimal", y=[0]) == "approximate"
    assert verdict(problem, x=[1]) == "feasible"
    assert verdict(program(None, c=[1, 0], variables="L+ 2"), "optimal", x=[1, 1]) == "approximate"


def test_rays():
    problem = program([[1, -1]], [-5], [1, -2], "L+ 2", "L+ 1")  # u >= v + 5
    for status, x in itertools.product(STATUSES, [None, [5, 0]]):
        claims = ["unbounded"] * bool(x) + ["infeasible-or-unbounded"]
        expected = claims[0] if status in (None, *claims) else "approximate"
        assert verdict(problem, status, x=x, ray=[1, 1]) == ("invalid" if x and status == "infeasible" else expected)
    assert verdict(problem, x=[5 - TINY, 0], ray=[1, 1]) == verdict(problem, ray=[1 - TINY, 1]) == "approximate"
    assert verdict(problem, ray=[2 - TINY, 1]) == "infeasible-or-unbounded"
    for ray in ([2, 1], [3, 1], [0, 1], [0, TINY]):  # the last only looks nearly right because it is short
        assert verdict(problem, ray=ray) == "invalid"
    # The violation is 1e-6 at the gain 1, or at any larger gain, and a smaller gain magnifies it.
    for gain, status in [(1, "approximate"), (Fraction(3, 2), "approximate"), (1 - TINY, "invalid")]:
        assert verdict(problem, ray=[gain - 2 * TOL, gain - TOL]) == status
        assert verdict(problem, ray=[gain - 2 * (TOL + TINY), gain - TOL - TINY]) == "invalid"


def interval(top):
    return program([[1], [1]], [-1, -top], [5], rows="L+ 1, L- 1")


def test_farkas_rays():
    for status in STATUSES:
        expected = "approximate" if status in ("optimal", "unbounded") else "infeasible"
        assert verdict(interval(1 - TINY), status, farkas=[1, -1]) == expected
    assert verdict(interval(0), "infeasible", farkas=[1, -1], x=[9]) == "infeasible"
    assert verdict(interval(0), farkas=[1, -1], x=[9]) == "invalid"
    assert verdict(interval(0), farkas=[1, -1 - TINY]) == "approximate"
    assert verdict(interval(1), farkas=[1, -1]) == verdict(interval(2), farkas=[1, -1]) == "invalid"


def test_rays_that_the_format_does_not_mark():
    def unmarked(problem, status=None, x=None, y=None):
        return verdict(problem, status, unmarked_rays=True, x=x, ray=x, y=y, farkas=y)

    assert unmarked(interval(0), x=[0], y=[1, -1]) == unmarked(interval(0), y=[1, -1]) == "infeasible"
    assert unmarked(interval(0), "infeasible", x=[0], y=[1, -1]) == "infeasible"
    assert unmarked(interval(0), "optimal", x=[0], y=[1, -1]) == "invalid"
    assert unmarked(interval(2), "infeasible", y=[5, 0]) == "invalid"
    assert unmarked(interval(2), x=[1], y=[5, 0]) == "optimal"
    assert unmarked(interval(2), y=[5, 0]) == "bounds"
    assert unmarked(interval(1 - TINY), x=[1], y=[1, -1]) == "invalid"  # x passes as a point, so y is its prices
    falling = program([[1]], [-2], [-1], rows="L+ 1", integers=[0])
    assert unmarked(falling, x=[2]) == "unbounded"
    assert unmarked(falling, x=[1]) == "infeasible-or-unbounded"
    assert unmarked(falling, x=["2.5"]) == "invalid"
    assert unmarked(program([[1]], [-2], rows="L+ 1"), x=[2]) == "feasible"
    assert unmarked(program([[1]], [-2], [-1], rows="L- 1"), x=[1]) == "feasible"


@pytest.mark.parametrize(
    ("cone", "x", "size"),
    [
        ("L+ 1", [-2], 2),
        ("L- 1", [2], 2),
        ("L= 1", [-2], 2),
        ("Q 3", [4, 3, 4], 1),
        ("Q 3", [-1, 3, 4], 6),
        ("Q 3", [0, 3, 4], 5),
        ("Q 2", ["1/3", "2/3"], Fraction(1, 3)),
        ("QR 3", [2, -2, 1], 3),
        ("QR 3", [2, 2, 3], 3 - 8**0.5),
        ("QR 2", [-1, -1], 2**0.5),
    ],
)
def test_the_size_of_a_violation(cone, x, size):
    report = check_solution(program(None, variables=f"L+ 1, {cone}"), answer(x=[0, *x]))
    assert [float(violation.size) for violation in report.violations] == [pytest.approx(float(size), rel=1e-14)]
    assert report.status == "invalid" and "variable 1" in report.violations[0].name


def test_violations_lose_nothing_to_cancellation_and_are_rounded_up():
    def size(*x):
        return check_solution(program(None, variables="Q 3"), answer(x=x)).violations[0].size

    assert size(-5, 3, 4) == 10 and size("-0.5", "0.3", "0.4") == 1
    assert Fraction(1, 3) <= size(0, "1/3", 0) < Fraction(1, 3) + Fraction(1, 10**18)
    head = Fraction(math.isqrt(10**120 // 2), 10**60)  # sqrt(1/2), rounded down
    assert size(head, "0.5", "0.5") * 2 * head / (Fraction(1, 2) - head**2) == pytest.approx(1)


def test_printed_bounds_are_rounded_outward():
    lines = check_solution(program([[3]], [-1], [1]), answer(x=["1/3"], y=["1/3"])).lines
    assert lines[1:3] == ("lower bound: 0.33333333333333333", "upper bound: 0.33333333333333334")
    assert "objective of the point: about 0.33333333333333333" in lines


def test_the_worst_violation_decides():
    problem = program(None, variables="L+ 2", integers=[0, 1])
    for x in ([-TINY, -1], [-1, -TINY], [1 + TINY, "0.5"], [0, 1 - TOL - TINY], [0, TOL + TINY]):
        assert verdict(problem, x=x) == "invalid"
    assert verdict(problem, x=[1 - TOL, TOL]) == "approximate"
    relaxed = check_solution(problem, answer(x=["0.5", 0]), relax=True)
    assert relaxed and "relaxation" in str(relaxed)
    assert "relaxation" not in str(check_solution(problem, answer(x=[1, 0])))


def test_the_strict_question():
    problem = program([[1, 1, 0]], [-2], variables="L+ 2, F 1")
    for x, status in [([1, 1, 0], "valid"), ([1, 1 + TINY, 0], "approximate"), ([2, 0, 0], "invalid")]:
        report = check(problem, answer(x=x), interior=True)
        assert (report.status, report.claim) == (status, "interior" if report else None)
    with pytest.raises(InputError, match="no point"):
        check(problem, answer(y=[0]), interior=True)
    assert check(problem, answer(x=[2, 0, 0]))


def test_the_tolerance_may_be_zero_but_not_negative():
    assert check(at_least_three(), answer(x=[3 - TINY]), tol=0).status == "invalid"
    for tol in (-TINY, "small"):
        with pytest.raises(InputError, match="tol"):
            check(at_least_three(), answer(x=[3]), tol=tol)


@pytest.mark.parametrize(
    "parts", [{"x": [0, 0]}, {"y": [-1]}, {"ray": [0, 1]}, {"farkas": [1]}, {"x": [5, 0], "status": "optimal"}]
)
def test_nothing_is_valid_without_the_checker(monkeypatch, parts):
    monkeypatch.setattr("certsoc.solutions.violations._outside", lambda *_: [])
    assert not check_solution(program([[1, -1]], [-5], [1, -2], "L+ 2", "L+ 1"), answer(**parts))


def test_a_point_and_a_ray_need_no_convexity():
    problem = program([[0, 1]], [1], [0, -1], rows="L+ 1", quadratic_rows={0: [[2, 0], [0, 0]]})  # u^2 + v + 1 >= 0
    assert verdict(problem, x=[2, -5]) == "feasible"
    assert verdict(problem, x=[2, -5], ray=[0, 1]) == "unbounded"
    assert verdict(problem, x=[2, -5], ray=[1, 1]) == "invalid"


def test_multipliers_that_prove_nothing_claim_nothing():
    problem = Problem([[1]], [1], Q=[[-1]], row_cones=[("L+", 1)])
    report = check(problem, {"y": [0]})
    assert (report.status, report.lines[0]) == ("approximate", "the solution has no violation, but proves nothing")


def test_a_violations_name_is_data_and_only_the_lines_are_escaped():
    report = check(Problem([[1]], row_names=["a\x1b"]), Solution("a test", x=Vector.of([1]), notes=("\x07",)))
    assert report.violations[0].name == "row a\x1b" and all(map(str.isprintable, report.lines))
