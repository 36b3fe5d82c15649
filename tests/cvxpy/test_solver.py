"""CVXPY models, against Clarabel and against values known in closed form."""

import pickle
import runpy
from fractions import Fraction

import numpy as np
import pytest
from support import ROOT

import certsoc
from certsoc.results.findings.search import Undecided

cp = pytest.importorskip("cvxpy")
CertSOC = pytest.importorskip("certsoc.cvxpy").CertSOC


def least_squares(random):
    a, b, x = random.normal(size=(12, 5)), random.normal(size=12), cp.Variable(5)
    return cp.Problem(cp.Minimize(cp.sum_squares(a @ x - b) + 3), [x >= 0, cp.sum(x) == 1])


def portfolio(random):
    factors, returns, x = random.normal(size=(8, 6)), random.uniform(size=6), cp.Variable(6)
    risk = cp.quad_form(x, factors.T @ factors / 8)
    return cp.Problem(cp.Maximize(returns @ x - risk - 2), [cp.sum(x) == 1, x >= 0, x <= 0.4])


def robust_lp(random):
    x = cp.Variable(4)
    rows = [random.normal(size=4) @ x + cp.norm(random.normal(size=(4, 4)) @ x) <= 1 for _ in range(5)]
    return cp.Problem(cp.Minimize(random.normal(size=4) @ x), [*rows, cp.SOC(cp.Constant(0.2), x)])


def transport(random):
    x = cp.Variable((3, 4), nonneg=True)
    rows = [cp.sum(x, axis=1) <= [5, 6, 7.5], cp.sum(x, axis=0) == [1, 3.25, 4.5, 8]]
    return cp.Problem(cp.Minimize(cp.sum(cp.multiply(random.uniform(1, 2, (3, 4)), x))), rows)


def values(model):
    duals = [dual.value for constraint in model.constraints for dual in constraint.dual_variables]
    return np.concatenate([np.ravel(part) for part in (*(x.value for x in model.variables()), *duals)])


@pytest.mark.parametrize("build", [least_squares, portfolio, robust_lp, transport])
def test_values_and_duals_agree_with_clarabel(build):
    model = build(np.random.default_rng(2))
    optimum, expected = model.solve(solver=cp.CLARABEL), values(model)
    assert model.solve(solver=CertSOC(), gap="1e-12") == pytest.approx(optimum, abs=1e-6)
    assert model.status == "optimal" and values(model) == pytest.approx(expected, abs=2e-4)
    proof = model.solver_stats.extra_stats
    report = certsoc.check(proof.problem, proof.certificate)
    assert report and (report.lower, report.upper) == (proof.lower, proof.upper)
    assert [float(proof.lower), float(proof.upper)] == pytest.approx([optimum] * 2, abs=1e-6)


@pytest.mark.parametrize("goal, sign", [(cp.Minimize, -1), (cp.Maximize, 1)])
def test_bounds_have_the_sense_and_the_constant_of_the_model(goal, sign):
    x, shift = cp.Variable(2), cp.Parameter()
    model, solver = cp.Problem(goal(cp.sum(x) + shift), [cp.norm(x) <= 1]), CertSOC(gap="1e-30", method="newton")
    for shift.value in (5, -7):
        model.solve(solver=solver)
        proof = model.solver_stats.extra_stats
        small, large = sorted(sign * (bound - int(shift.value)) for bound in (proof.lower, proof.upper))
        assert small > 0 and small**2 < 2 < large**2 and 0 < proof.upper - proof.lower < Fraction(1, 10**29)
    assert pickle.loads(pickle.dumps(model.solution)).opt_val == model.solution.opt_val


@pytest.mark.parametrize("goal", [cp.Minimize, cp.Maximize])
@pytest.mark.parametrize("status", ["infeasible", "unbounded"])
def test_models_without_an_optimum(goal, status):
    x = cp.Variable(2)
    rows = [cp.norm(x) <= 1, x[0] >= 2] if status == "infeasible" else [cp.abs(x[0]) <= x[1]]
    model = cp.Problem(goal(x[0]), rows)
    expected = model.solve(solver=cp.CLARABEL), model.status
    assert (model.solve(solver=CertSOC()), model.status) == expected and x.value is None
    proof = model.solver_stats.extra_stats
    assert certsoc.check(proof.problem, proof.certificate).claim == status == model.status
    assert status == "unbounded" or all(row.dual_value > 0 for row in rows)


def test_no_objective_and_infinite_limits():
    x = cp.Variable(2)
    model = cp.Problem(cp.Maximize(4), [x >= 1, x <= [1, np.inf]])
    assert model.solve(solver=CertSOC()) == 4 and x.value[0] == 1 <= x.value[1]
    assert model.solver_stats.extra_stats.lower == 4


def test_the_proof_is_about_the_floats():
    x = cp.Variable()
    model = cp.Problem(cp.Minimize(x), [x >= 0.1])
    model.solve(solver=CertSOC(), gap=0)
    assert model.solver_stats.extra_stats.lower == Fraction(0.1) != Fraction(1, 10)


def test_undecided_is_never_optimal():
    model = robust_lp(np.random.default_rng(2))
    with pytest.raises(cp.SolverError, match="time limit"):
        model.solve(solver=CertSOC(), time_limit=0)
    assert model.status is None


def test_an_open_gap_is_a_user_limit(monkeypatch):
    def stopped(problem):
        bound = {"lower": Fraction(-2), "x": np.array([2.0]), "cause": Undecided.OUT_OF_TIME()}
        return certsoc.Result("undecided", **bound)

    monkeypatch.setattr("certsoc.cvxpy.solve", stopped)
    x = cp.Variable()
    model = cp.Problem(cp.Maximize(-x), [x >= 1])
    with pytest.warns(UserWarning, match="inaccurate"):
        model.solve(solver=CertSOC())
    proof = model.solver_stats.extra_stats
    assert (model.status, proof.status, proof.lower, proof.upper) == ("user_limit", "undecided", -2, None)
    assert proof.reason == "the time limit was reached"


def test_refusals():
    x = cp.Variable()
    with pytest.raises(certsoc.InputError, match="no option 'eps'"):
        cp.Problem(cp.Minimize(x), [x >= 1]).solve(solver=CertSOC(), eps=1)
    with pytest.raises(cp.SolverError):
        cp.Problem(cp.Minimize(cp.exp(x)), [x >= 1]).solve(solver=CertSOC())


def test_the_example(capsys):
    runpy.run_path(str(ROOT / "examples" / "cvxpy_portfolio.py"))
    assert "\nvalid\n" in capsys.readouterr().out


@pytest.mark.parametrize("goal", [cp.Minimize, cp.Maximize])
def test_arithmetic_on_the_value_leaves_the_proof_alone(goal):
    x = cp.Variable()
    model = cp.Problem(goal(x), [x >= 1, x <= 2])
    value = model.solve(solver=CertSOC())
    assert -model.solution.opt_val == -value
    proof = model.solver_stats.extra_stats
    assert proof.lower == proof.upper == value == (1 if goal is cp.Minimize else 2)


def test_the_sense_when_the_steps_are_taken_by_hand():
    x, solver = cp.Variable(), CertSOC()
    model = cp.Problem(cp.Maximize(x), [x <= 2])
    data, chain, inverse = model.get_problem_data(solver)
    model.unpack_results(solver.solve_via_data(data, False, False, {}), chain, inverse)
    assert model.solver_stats.extra_stats.upper == 2 == model.solution.opt_val


def test_a_conflict_names_the_models_constraints():
    x, y = cp.Variable(3, name="x"), cp.Variable(name="y", nonneg=True)
    rows = [cp.sum(x) <= 50, cp.norm(x) + y <= 1, x >= [-9, 2, -9]]
    model = cp.Problem(cp.Minimize(cp.norm(x, 1)), rows)
    model.solve(solver=CertSOC(), conflict=True)
    proof = model.solver_stats.extra_stats
    assert proof.conflict == [
        f"constraints[1]: {rows[1]}",
        "constraints[2] at [1]: [-9. 2. -9.] <= x",
        "the domain of y",
    ]
    assert 0 < proof.shortfall <= 1
