"""Enclosures of the condition number, against values known in closed form."""

from fractions import Fraction

import pytest
from paper_support import mixed, twin

import certsoc
from certsoc import Problem
from certsoc.study import generate

TINY = Fraction(1, 10**40)
KNOWN = [
    (Problem([[1, -2]], variable_cones=[("Q", 2)]), 3),  # (2, 1) has the eigenvalues 1 and 3
    (Problem([[1 - TINY, -1, 0]], variable_cones=[("Q", 3)]), (2 - TINY) / TINY),
    (Problem([[1, -1000]], variable_cones=[("L+", 2)]), 1000),
    (Problem([[1], [1]], [-5, -7], row_cones=[("L+", 1), ("L-", 1)]), 1),  # x = 6 and tau = 1
    (Problem([[1, 0, 0], [0, 1, 0]], [-4, -1], variable_cones=[("QR", 3)]), 8),  # (4.5, 3.5, 0) beside tau = 1
    (Problem(None, variable_cones=[("F", 1)]), 1),
]


@pytest.mark.parametrize("factor", [2, "1.001"])
@pytest.mark.parametrize(("problem", "value"), KNOWN)
def test_known_values(problem, value, factor):
    result = certsoc.interior(problem, condition=factor)
    lower, upper = result.condition
    assert lower <= value <= upper <= lower * Fraction(factor)
    assert certsoc.check(problem, result.certificate)


def test_a_twin_forty_digits_deep():
    instance = generate("twins", kind="interior", digits=40, blocks=4)
    lower, upper = certsoc.interior(instance.problem, condition=2).condition
    # The planted point's smallest eigenvalue is 1e-40, and its largest at most twice its largest entry.
    assert 10**39 < lower <= 2 * max(instance.point) / TINY and upper <= 2 * lower


def test_a_general_problem_is_no_worse_than_its_planted_point():
    lower, upper = certsoc.interior(mixed(1, "interior")[0], condition=2, exact=True, method="perceptron").condition
    assert 1 <= upper <= 2 * lower <= 2 * 30 * 1000


def test_its_search_is_not_counted_as_rounds():
    problem = twin("interior", 4)
    assert certsoc.interior(problem, condition=2).statistics.rounds == certsoc.interior(problem).statistics.rounds


def test_without_an_interior_it_is_infinite():
    result = certsoc.interior(twin("empty", 2), condition=2)
    assert (result.status, result.condition) == (
        "no-interior",
        None,
    ) and "the condition number is infinite" in result.lines


def test_the_factor_must_exceed_1():
    with pytest.raises(certsoc.InputError, match="condition"):
        certsoc.interior(twin("interior", 2), condition=1)
