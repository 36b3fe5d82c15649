"""Rounded data: fragile answers, nearby ones and robust ones."""

import json
import random
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import certsoc
from certsoc import Problem
from certsoc.cli import main
from certsoc.readers.certificate import from_json
from certsoc.writers.certificate import to_json

USERS = Path(__file__).parents[2] / "cases" / "users"
TRANSPORT, MEANT = USERS / "transport_rounded.mps", 0.44425882


def passes(problem, result):
    return certsoc.check(problem, from_json(to_json(result.certificate)))


def test_a_fragile_answer_keeps_its_status_and_brings_checked_evidence():
    problem = certsoc.read(TRANSPORT)
    result = certsoc.solve(problem)
    fragile = result.fragile
    assert (result.status, fragile.status) == ("infeasible", "optimal-nearby")
    assert float(fragile.lower) == pytest.approx(MEANT) and 0 < fragile.distance < 1e-10
    assert "row a[0]" in fragile.names and "--within" in str(result)
    assert certsoc.check(problem, fragile.certificate)


def test_the_command_line():
    def run(*arguments):
        outcome = CliRunner().invoke(main, [*map(str, arguments), "--json"])
        return outcome.exit_code, json.loads(outcome.stdout)

    code, fields = run("certify", TRANSPORT, TRANSPORT.with_suffix(".sol"))
    assert (code, fields["status"], fields["within"]) == (1, "refuted", None)
    assert set(fields["fragile"]) == {"status", "lower", "upper", "distance", "names"}
    code, fields = run("certify", TRANSPORT, TRANSPORT.with_suffix(".sol"), "--within", "1e-9")
    assert (code, fields["status"]) == (0, "confirmed")
    code, fields = run("solve", TRANSPORT, "--within", "1e-9")
    assert (code, fields["status"], fields["fragile"]) == (0, "optimal-nearby", None)
    assert Fraction(fields["within"]) == Fraction(1, 10**9) and float(fields["upper"]) == pytest.approx(MEANT)


def test_certify_moves_a_float_point_that_is_further_out_than_within():
    problem = certsoc.read(TRANSPORT)
    x = certsoc.solve(problem, within="1e-9").x
    assert certsoc.certify(problem, x * (1 + 1e-7), within="1e-10").status == "confirmed"
    spread = np.full(len(x), 1 / len(x))
    assert certsoc.certify(problem, spread, within="1e-9").status == "refuted"


def between(low, high, costs=(1,), **options):
    return Problem([[1], [-1]], [-Fraction(low), Fraction(high)], costs, row_cones=[("L+", 2)], **options)


def test_ordinary_answers_raise_no_alarm_and_stay_exact():
    for problem, status in ((between(1, 2), "optimal"), (between(2, 1), "infeasible")):
        assert certsoc.solve(problem).fragile is None
        result = certsoc.solve(problem, within="1e-9")
        assert (result.status, result.within) == (status, None)


@pytest.mark.parametrize(("within", "status"), [("1e-4", "infeasible"), ("1e-3", "optimal-nearby")])
def test_within_reaches_past_rounding(within, status):
    """x >= 1.001 and x <= 1 meet when each side moves by 0.0005."""
    result = certsoc.solve(problem := between("1.001", 1), within=within)
    assert result.status == status and passes(problem, result)


def test_a_cost_that_falls_by_rounding():
    """x - y is held, and the costs of x and y should cancel."""
    problem = Problem([[1, -1]], [-1], [0.3, -(0.1 + 0.2)], variable_cones=[("L+", 2)])
    result = certsoc.solve(problem)
    assert result.status == "unbounded" and float(result.fragile.upper) == pytest.approx(0.3)
    assert float(certsoc.solve(problem, within="1e-9").lower) == pytest.approx(0.3)


def test_a_shift_does_not_hide_a_plain_ray():
    assert certsoc.solve(Problem(None, c=[-1, 0], Q=[[1, -1], [-1, 1]]), within="1e-9").status == "unbounded"
    wide = certsoc.solve(Problem(None, c=[10**11, -1], variable_cones=[("L+", 2)]), within="1e-9")
    assert wide.status == "unbounded" and "ill-posed at this distance" in str(wide)
    parabola = {"row_cones": [("L-", 1)], "quadratic_rows": {0: [[2, -2], [-2, 2]]}}
    assert certsoc.solve(Problem([[-1, -1]], [0], [1, -1], **parabola), within="1e-9").status == "unbounded"


def test_an_irrational_face():
    """x >= |(1, 1)| and x^2 <= 2 leave only sqrt 2."""
    rows = {"row_cones": [("Q", 3), ("L+", 1)], "quadratic_rows": {3: [[-2]]}}
    problem = Problem([[1], [0], [0], [0]], [0, 1, 1, 2], [1], **rows)
    result = certsoc.solve(problem, within="1e-9")
    assert result.status == "optimal-nearby" and passes(problem, result)
    assert float(result.lower) == pytest.approx(2**0.5)
    assert "--within" in certsoc.solve(problem, precision=128).reason


def test_a_face_that_rounding_exposes():
    """u = v is said twice, once with t leaking in by 1e-17. So t = 0, the cone holds w at 0, and w >= 1 fails."""
    rows = [[1, -1, 0, 0, 0], [1, -1, 1e-17, 0, 0], [0, 0, 0, 0, 1]]
    cones = {"variable_cones": [("F", 2), ("QR", 3)], "row_cones": [("L=", 2), ("L+", 1)]}
    result = certsoc.solve(Problem(rows, [0, 0, -1], [0, 0, 1, 1, 0], **cones))
    assert result.status == "infeasible" and result.certificate.faces
    assert float(result.fragile.lower) == pytest.approx(2**0.5) and result.fragile.names == ["row 0", "row 1"]


def test_redundant_equations_without_an_objective():
    problem = Problem([[1, 0], [0, 1], [1, 1]], [-0.1, -0.2, -0.3])
    assert certsoc.solve(problem).fragile.status == "feasible-nearby"
    result = certsoc.solve(problem, within="1e-12")
    assert result.status == "feasible-nearby" and result.x == pytest.approx([0.1, 0.2])


def test_a_rounded_integer_solution():
    problem = Problem([[0.1, 1], [0, 1]], [-0.5, -0.2], [1, 0], integers=[0])
    assert certsoc.certify(problem, [3, 0.2]).status == "refuted"
    result = certsoc.certify(problem, [3, 0.2], within="1e-9")
    assert result.status == "feasible-nearby" and result.certificate.integral and passes(problem, result)


def test_a_small_value_gets_digits_and_zero_is_said_to_have_none():
    def distance(gap):
        return Problem([[1, 0], [0, -1]], [-gap, 0], Q=[[2, -2], [-2, 2]], row_cones=[("L+", 2)])

    assert float(certsoc.solve(distance(Fraction(1, 10**5))).upper) == pytest.approx(1e-10, rel=1e-5)
    assert "fix no digit" in str(certsoc.solve(Problem([[1], [1], [0]], [1, 0, 0], [0], row_cones=[("Q", 3)], Q=[[1]])))


def linear_data(seed, rows=3, columns=7):
    """Both sides have an interior."""
    rng = random.Random(seed)
    a = np.array([[rng.randint(-9, 9) for _ in range(columns)] for _ in range(rows)], dtype=object)
    x, y, s = (np.array([rng.randint(1, 5) for _ in range(size)]) for size in (columns, rows, columns))
    return a, -a @ x, a.T @ y + s, np.array([7], dtype=object)


def perturbed(rng, part, share):
    """To a random corner of the box, where the optimum moves most."""
    return part * (1 + share * np.array([rng.choice((-1, 1)) for _ in range(part.size)]).reshape(part.shape))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("share", "status"), [(Fraction(1, 10**12), "optimal"), (Fraction(1, 10**4), "undecided")])
def test_robust_bounds_hold_for_perturbed_problems(seed, share, status):
    def problem_of(a, b, c, constant):
        q = np.diag(c * c) if seed % 2 else None
        return Problem(a, b, c, constant=constant[0], Q=q, **cones)

    rng, data, cones = random.Random(seed), linear_data(seed), {"variable_cones": [("L+", 7)]}
    result = certsoc.solve(problem := problem_of(*data), robust=share)
    assert (result.status, result.robust) == (status, share) and passes(problem, result)
    for _ in range(5):
        exact = certsoc.solve(problem_of(*(perturbed(rng, part, share / 3) for part in data)), gap=0)
        assert result.lower <= exact.lower == exact.upper <= result.upper


def test_wide_bounds_do_not_loosen_robust_ones():
    a, b = [[1, 1], [0, 1], [1, 0], [-1, 0], [0, 1], [0, -1]], [-1, "-0.25", *[10**12] * 4]
    problem = Problem(a, b, [1, 2], row_cones=[("L=", 1), ("L+", 5)])
    assert certsoc.solve(problem, robust="1e-15").status == "optimal"


@pytest.mark.parametrize(("share", "holds"), [("1e-6", True), ("1e-2", False)])
def test_robust_verdicts_need_a_margin(share, holds):
    thin, empty, open_ended = between(1, "1.01"), between("1.01", 1), Problem([[1, -1]], c=[1, "-1.01"])
    for question, problem, status in (
        (certsoc.interior, thin, "interior"),
        (certsoc.interior, empty, "no-interior"),
        (certsoc.solve, between(1, "1.01", [0]), "feasible"),
        (certsoc.solve, empty, "infeasible"),
        (certsoc.solve, open_ended, "unbounded"),
    ):
        result = question(problem, robust=share)
        assert result.status == (status if holds else "undecided")
        assert passes(problem, result) if holds else status in result.reason


@pytest.mark.parametrize(
    "options", [{"within": 0}, {"robust": 1}, {"within": "1e-9", "robust": "1e-9"}, {"robust": "1e-9", "gap": 0}]
)
def test_bad_distances_are_refused(options):
    with pytest.raises(certsoc.InputError):
        certsoc.solve(between(1, 2), **options)
