"""The solutions that CSDP 6.2 and SDPA 7 wrote for a small semidefinite program."""

from fractions import Fraction

import numpy as np
import pytest
from support import CASES

from certsoc.errors import InputError
from certsoc.model.problem import Problem, conic_of
from certsoc.readers import read
from certsoc.solutions.formats import parse_solution, read_solution

FOLDER = CASES / "sdpa"
# [[x, 1], [1, y]] is semidefinite, and 2 <= x <= 9, y >= 0. The least x + y is at (2, 1/2).
SMALL = read(FOLDER / "small.dat-s")


@pytest.mark.parametrize("name", ["small.csdp", "small.sdpa"])
def test_a_solution_is_the_optimum_with_its_multipliers(name):
    solution = read_solution(FOLDER / name, SMALL)
    np.testing.assert_allclose(solution.x.floats(), [2, 0.5], atol=1e-6)
    np.testing.assert_allclose(solution.y.floats(), [0.25, -1, 1, 0.75, 0, 0], atol=1e-4)
    assert abs(conic_of(SMALL).b.dot(solution.y) + Fraction(5, 2)) < 1e-6


@pytest.mark.parametrize(
    ("phase", "status"),
    [("pdOPT", "optimal"), ("pFEAS", None), ("dUNBD", "infeasible"), ("pFEAS_dINF", "infeasible-or-unbounded")],
)
def test_the_phase_of_sdpa_is_its_claim(phase, status):
    text = (FOLDER / "small.sdpa").read_text().replace("pdFEAS", phase)
    assert parse_solution(text.encode(), "s", SMALL).status == status


@pytest.mark.parametrize("name", ["small.csdp", "small.sdpa"])
def test_a_solution_that_does_not_fit_or_is_cut_short_is_refused(name):
    with pytest.raises(InputError, match="are not the problem's"):
        read_solution(FOLDER / name, Problem(np.ones((6, 2)), row_cones=[("PSD", 6)]))
    text = (FOLDER / name).read_text()
    with pytest.raises(InputError, match=r"cut short|ends inside yMat"):
        parse_solution(text[: text.rindex("2 3 1 1" if "csdp" in name else "{")].encode(), "s", SMALL)
