"""How accurate the duals are that CVXPY shows, against closed forms. As a script, it prints the manual's table."""

import cvxpy as cp
import numpy as np
import pytest

from certsoc.cvxpy import CertSOC


def linear(random):
    active, slack = random.normal(size=(2, 8, 8))
    duals, vertex, x = random.uniform(0.5, 2, 8), random.normal(size=8), cp.Variable(8)
    return cp.Problem(cp.Minimize(duals @ active @ x), [active @ (x - vertex) >= 0, slack @ (x - vertex) >= -1]), duals


def projection(random, on_the_boundary=0):
    target, x = random.normal(size=8), cp.Variable(8)
    target[:on_the_boundary] = 0
    return cp.Problem(cp.Minimize(cp.sum_squares(x - target)), [x >= 0]), 2 * np.maximum(-target, 0)


def least_norm(random):
    a, b, x, residual = random.normal(size=(8, 3)), random.normal(size=8), cp.Variable(3), cp.Variable(8)
    least = b - a @ np.linalg.lstsq(a, b)[0]
    return cp.Problem(cp.Minimize(cp.norm(residual)), [residual == a @ x - b]), least / np.linalg.norm(least)


def in_a_ball(random):
    costs, x = random.normal(size=6), cp.Variable(6)
    return cp.Problem(cp.Minimize(costs @ x), [cp.sum_squares(x) <= 9]), np.linalg.norm(costs) / 6


def nearest_matrix(random):
    target, x = random.normal(size=(4, 4)), cp.Variable((4, 4), symmetric=True)
    values, vectors = np.linalg.eigh(target := target + target.T)
    dropped = vectors * np.maximum(-values, 0) @ vectors.T
    return cp.Problem(cp.Minimize(cp.sum_squares(x - target)), [x >> 0]), 2 * dropped


KINDS = {
    "linear": linear,
    "quadratic objective": projection,
    "the same, with active constraints whose dual is 0": lambda random: projection(random, on_the_boundary=2),
    "least norm": least_norm,
    "quadratic constraint": in_a_ball,
    "nearest semidefinite matrix": nearest_matrix,
}


def largest_error(build, solver, count):
    errors = []
    for seed in range(count):
        model, duals = build(np.random.default_rng(seed))
        model.solve(solver=solver)
        errors.append(abs(model.constraints[0].dual_value - duals).max() / max(1, np.abs(duals).max()))
    return max(errors)


@pytest.mark.parametrize("gap, error", [(None, 1e-4), ("1e-16", 1e-8), ("1e-30", 1e-13)])
@pytest.mark.parametrize("kind", KINDS)
def test_a_dual_is_off_by_at_most_about_the_square_root_of_the_gap(kind, gap, error):
    assert largest_error(KINDS[kind], CertSOC(gap=gap), count=2) <= error


if __name__ == "__main__":
    print('| model | default | `gap="1e-16"` | `gap="1e-30"` | Clarabel |\n|---|---|---|---|---|')
    for kind, build in KINDS.items():
        solvers = CertSOC(), CertSOC(gap="1e-16"), CertSOC(gap="1e-30"), cp.CLARABEL
        print(f"| {kind} |", " | ".join(f"{largest_error(build, solver, count=20):.0e}" for solver in solvers), "|")
