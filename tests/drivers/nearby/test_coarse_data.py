"""Data that are rounded to float32 or to a few digits. The meant values are planted, or plain by hand."""

import time
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import certsoc
from certsoc import Problem, deadline
from certsoc.exact import Vector
from certsoc.model.problem import conic_of, restated
from certsoc.study import generate
from certsoc.study.families.rounded import MEANT


def thirds(digits, **options):
    """max x with x + 2y = 3, and a third of that row. The meant value is 3, and the rounded row leaves only x = 1."""
    row = ["0." + "3" * digits, "0." + "6" * (digits - 1) + "7"]
    return Problem([[1, 2], row], [-3, -1], [1, 0], variable_cones=[("L+", 2)], sense="max", **options)


def rounded_by(problem, rounding):
    conic = conic_of(problem)
    a, b, c = (Vector.of(map(rounding, part.floats())) for part in (conic.a.entries, conic.b, conic.c))
    return restated(problem, replace(conic, a=replace(conic.a, entries=a), b=b, c=c))


@pytest.mark.parametrize(("digits", "within"), [(6, "1e-5"), (6, "1e-3"), (8, "1e-5"), (10, "1e-9"), (12, "1e-9")])
def test_a_redundant_row_of_a_few_digits(digits, within):
    problem = thirds(digits)
    assert certsoc.solve(problem).upper == 1
    result = certsoc.solve(problem, within=within)
    assert result.status == "optimal-nearby" and certsoc.check(problem, result.certificate)
    assert abs(result.upper - 3) < 3 * Fraction(within) and "ill-posed" not in str(result)


def test_the_same_with_a_quadratic_objective():
    result = certsoc.solve(thirds(6, Q=[["-0.5", 0], [0, 0]]), within="1e-5")  # x - x^2/4 is largest at 2
    assert float(result.upper) == pytest.approx(1, abs=1e-4) and result.x[0] == pytest.approx(2, abs=1e-2)


def test_a_distance_that_is_too_small_for_the_errors_gets_a_caution():
    result = certsoc.solve(thirds(8), within="1e-9")
    assert (result.status, result.upper) == ("optimal", 1) and "ill-posed at this distance" in str(result)


def test_certify_confirms_the_meant_point():
    assert certsoc.certify(thirds(6), [3, 0], within="1e-5", gap="1e-5").status == "confirmed"


def test_a_big_m_is_no_rounding_error():
    """max x - 20z with x <= 1e6 z and x <= 10, where z is held at 0. Within 1e-5 of the first row, x may be 10."""
    problem = Problem(
        [[-1, 10**6], [-1, 0], [0, -1]],
        [0, 10, 0],
        [1, -20],
        row_cones=[("L+", 3)],
        variable_cones=[("L+", 2)],
        sense="max",
    )
    result = certsoc.solve(problem, within="1e-5")
    assert (result.status, result.upper) == ("optimal", 0)


@pytest.mark.parametrize("kind", MEANT)
@pytest.mark.parametrize("shape", [{"dim": 1, "blocks": 8}, {"dim": 3, "blocks": 3}])
def test_planted_redundancies(kind, shape):
    instance = generate("rounded", kind=kind, digits=0, **shape)
    meant = pytest.approx(float(instance.value), rel=1e-3, abs=1e-3)
    typed = rounded_by(instance.problem, lambda value: Fraction(f"{value:.6g}"))
    assert float(certsoc.solve(typed, within="1e-5").upper) == meant
    exact = certsoc.solve(rounded_by(instance.problem, lambda value: Fraction(float(np.float32(value)))))
    assert float((exact.fragile or exact).upper) == meant


def test_float32_is_noticed_and_its_distance_is_named():
    result = certsoc.linprog([1, 1], A_eq=[[1, 0], [0, 1], [1, 1]], b_eq=np.float32([0.1, 0.2, 0.3]))
    assert result.status == "infeasible" and float(result.fragile.upper) == pytest.approx(0.3)
    assert "--within 1e-6" in str(result)


def test_ordinary_float32_data_raise_no_alarm():
    rng, statuses = np.random.default_rng(0), set()
    for trial in range(18):
        a = rng.normal(size=(rng.integers(2, 10), 12)).astype(np.float32)
        b, c = a @ (rng.random(12) - 2 * (trial % 3 == 0)), rng.normal(size=12) + 2 * (trial % 2)
        result = certsoc.linprog(c.astype(np.float32), A_eq=a, b_eq=b.astype(np.float32))
        assert result.fragile is None and "ill-posed" not in str(result)
        statuses.add(result.status)
    assert statuses == {"optimal", "infeasible", "unbounded"}


def test_the_caution_reaches_users_of_cvxpy():
    cp = pytest.importorskip("cvxpy")
    from certsoc.cvxpy import CertSOC

    x = cp.Variable(2, nonneg=True)
    model = cp.Problem(cp.Maximize(x[0]), [np.array([[1, 2], [0.33333333, 0.66666667]]) @ x == [3, 1]])
    with pytest.warns(certsoc.FragileWarning, match="ill-posed at this distance"):
        model.solve(solver=CertSOC(within="1e-9"))
    assert model.solve(solver=CertSOC(within="1e-7")) == pytest.approx(3)


@pytest.mark.parametrize("pace", [1000, 1 / 1000])
def test_the_clock_changes_no_status(pace, monkeypatch):
    """The exact search, the elastic program and the least shift each run under a budget."""
    for name in ("monotonic", "perf_counter"):
        monkeypatch.setattr(time, name, lambda clock=getattr(time, name): pace * clock())  # noqa: B008
    ordinary = Problem([[1, 2]], [-3], [1, 1], variable_cones=[("Q", 2)])
    assert certsoc.solve(ordinary, within="1e-9").status == "optimal"
    assert certsoc.solve(thirds(6), within="1e-5").status == "optimal-nearby"
    result = certsoc.linprog([1, 1], A_eq=[[1, 0], [0, 1], [1, 1]], b_eq=np.float32([0.1, 0.2, 0.3]))
    assert (result.status, result.fragile.status) == ("infeasible", "optimal-nearby")


def test_an_exact_search_that_spends_its_budget_leaves_the_nearby_answer(monkeypatch):
    monkeypatch.setattr(deadline.Work, "budget", lambda *_: 0)
    result = certsoc.solve(Problem([[1, 2]], [-3], [1, 1], variable_cones=[("Q", 2)]), within="1e-9")
    assert result.status == "optimal-nearby" and "the proof stands" not in str(result)


def test_a_defect_in_a_later_strategy_keeps_the_answer(monkeypatch):
    monkeypatch.setattr("certsoc.drivers.nearby.strategies.elastic_answer", lambda *_: 1 / 0)
    result = certsoc.solve(thirds(6), within="1e-5")
    assert result.status.startswith("optimal") and "ZeroDivisionError" in str(result)
