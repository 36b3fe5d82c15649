"""Programs on which the path needs more than the plain step to stay short, and in float64."""

from fractions import Fraction

import numpy as np
from scipy.sparse import diags_array, eye_array

import certsoc


def test_a_side_that_starts_far_too_small_is_enlarged():
    """The convex sequence nearest to a concave one is its regression line, and the multipliers grow like n^2."""
    n = 6000
    t = np.linspace(0, 1, n)
    data = np.sin(np.pi * t)
    differences = diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(n - 2, n))
    result = certsoc.solve(certsoc.Problem(differences, c=-data, Q=eye_array(n), row_cones=[("L+", n - 2)]), gap="1e-6")
    line = np.polyval(np.polyfit(t, data, 1), t)
    assert result.lower - 1e-9 <= -line @ line / 2 <= result.upper + 1e-9
    assert result.statistics.rounds < 33


def test_a_large_cone_lags_behind_where_its_small_eigenvalue_would_be_lost():
    """Minimise t + sum(x) with t >= |(3e5, 4e5)|, on which no step can keep the cone central, and x >= 0."""
    n = 3000
    a = np.zeros((3, n + 1))
    a[0, 0] = 1
    c = np.ones(n + 1)
    problem = certsoc.Problem(
        a, [0, 3 * 10**5, 4 * 10**5], c, variable_cones=[("F", 1), ("L+", n)], row_cones=[("Q", 3)]
    )
    result = certsoc.solve(problem, gap=Fraction(1, 10**13), arithmetic="float64")
    assert result.status == "optimal"
    assert result.lower <= 5 * 10**5 <= result.upper
