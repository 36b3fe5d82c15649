"""`linprog`, against SciPy's."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import optimize, sparse

from certsoc import InputError, InputWarning, linprog


def test_fractions_go_in_and_come_out():
    result = linprog([1, 1], A_ub=[[-1, -2], [-2, -1]], b_ub=[-5, Fraction(-5)])
    assert result.status == "optimal" and result.lower == result.upper == Fraction(10, 3)
    assert result.exact_x == [Fraction(5, 3)] * 2 and result.duals == {"ub0": Fraction(-1, 3), "ub1": Fraction(-1, 3)}


def test_random_programs_agree_with_scipy():
    rng, seen = np.random.default_rng(4), set()
    for _ in range(20):
        c, a, b = rng.normal(size=4), rng.normal(size=(4, 4)), rng.normal(size=4)
        bounds = [[(0, None), (None, None), (-1, 2), (-np.inf, 0.5), (1, 1)][k] for k in rng.integers(5, size=4)]
        arguments = c, sparse.csr_array(a[:3]), b[:3], a[3:], b[3:], bounds
        ours, theirs = linprog(*arguments), optimize.linprog(*arguments, options={"presolve": False})
        seen.add(ours.status)
        assert ours.status == {0: "optimal", 2: "infeasible", 3: "unbounded"}[theirs.status]
        if theirs.success:
            assert ours.x == pytest.approx(theirs.x) and ours.lower == ours.upper == pytest.approx(theirs.fun)
            marginals = [*theirs.ineqlin.marginals, *theirs.eqlin.marginals]
            assert list(map(float, ours.duals.values())) == pytest.approx(marginals, abs=1e-9)
    assert len(seen) == 3


@pytest.mark.parametrize(
    "bounds, x",
    [
        (None, [0, 0]),
        (("1/3", None), [Fraction(1, 3)] * 2),
        ([(2, 3)], [2, 2]),
        ([(1, 2), (3, 4)], [1, 3]),
        (np.array([(1, None), (3, None)], dtype=float), [1, 3]),
        (optimize.Bounds(-1, [5, np.inf]), [-1, -1]),
    ],
)
def test_ways_to_give_bounds(bounds, x):
    assert linprog([1, 1], bounds=bounds).exact_x == x


@pytest.mark.filterwarnings("error::certsoc.errors.InputWarning")
@pytest.mark.parametrize(
    "habit",
    [
        {"method": "highs"},
        {"method": "HiGHS-ds", "integrality": None, "callback": None, "x0": None, "options": None},
        {"integrality": np.array([0, 0]), "options": {"disp": False, "presolve": True, "time_limit": 600}},
        {"bounds": (0, 1e30)},
    ],
)
def test_a_call_written_for_scipy_has_its_answer(habit):
    arguments = [-1, -2], [[1, 1], [1, 3]], [4, 6]
    assert linprog(*arguments, **habit).upper == pytest.approx(optimize.linprog(*arguments, **habit).fun)


@pytest.mark.parametrize("limit", [{"bounds": (0, 1e20)}, {"A_ub": [[1]], "b_ub": np.array([1e25])}])
def test_a_float_from_1e20_up_is_infinite_as_in_scipy(limit):
    assert optimize.linprog([-1], **limit).status == 3
    with pytest.warns(InputWarning, match="read as infinite"):
        assert linprog([-1], **limit).status == "unbounded"


def test_a_large_exact_limit_stays_and_integers_may_be_relaxed():
    with pytest.warns(InputWarning, match="taken exactly"):
        assert linprog([-1], bounds=(0, 10**40)).upper == -(10**40)
    assert linprog([-1], [[2]], [1], integrality=1, relax=True).upper == Fraction(-1, 2)


def test_a_conflict_and_the_options_of_solve():
    result = linprog([1, 1], [[1, 0], [0, 1]], [-1, np.inf], conflict=True, method="newton")
    assert result.conflict == ["row ub0", "the lower bound of x0"] and result.shortfall == 1
    assert linprog([1], A_ub=[], b_ub=[], bounds=(2, 1)).status == "infeasible"


@pytest.mark.parametrize(
    "arguments, cause",
    [
        ({"A_ub": [[1, 2, 3]], "b_ub": [1]}, "A_ub has 3 columns"),
        ({"A_eq": [[1, 2]]}, "b_eq has size 0"),
        ({"b_ub": [1]}, "A_ub has 0 rows"),
        ({"A_eq": [[1, "x"]], "b_eq": [1]}, "A_eq: 'x'"),
        ({"A_eq": [[1, 1]], "b_eq": [np.inf]}, "b_eq: 'inf'"),
        ({"bounds": [(0, 1)] * 3}, "bounds must be"),
        ({"integrality": [1, 0]}, "integer"),
        ({"integrality": 2}, "semi-continuous"),
        ({"integrality": [0, 0, 0]}, "one for each"),
        ({"callback": print}, "callback"),
        ({"options": 3}, "must be a dict"),
        ({"tolerance": 3}, "no option 'tolerance'"),
        ({"bounds": (np.inf, None)}, "bounds: 'inf'"),
    ],
)
def test_refusals(arguments, cause):
    with pytest.raises(InputError, match=cause):
        linprog([1, 1], **arguments)
