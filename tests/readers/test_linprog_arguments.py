"""`linprog` takes the arguments that SciPy takes, and refuses shapes that SciPy refuses."""

import numpy as np
import pytest
from scipy import __version__, optimize

from certsoc import InputError, InputWarning, linprog

pytestmark = pytest.mark.filterwarnings("error::certsoc.errors.InputWarning")

NEW_SCIPY = pytest.mark.skipif(np.lib.NumpyVersion(__version__) < "1.17.0", reason="older ones may refuse it")
PROGRAM = {"c": [-1, -2], "A_ub": [[1, 1], [1, 3]], "b_ub": [4, 6]}


@pytest.mark.parametrize(
    ("changes", "optimum"),
    [
        ({"b_ub": [np.array(4.0), np.array(6.0)]}, -5),
        ({"b_ub": [np.True_, 6]}, -2),
        ({"b_ub": [[4], [6]]}, -5),
        ({"bounds": (0, np.array(1.0))}, -3),
        ({"bounds": ("-inf", "1")}, -3),
        ({"bounds": ("0", "Infinity")}, -5),
        pytest.param({"integrality": []}, -5, marks=NEW_SCIPY),
        pytest.param({"integrality": [[0, 0]]}, -5, marks=NEW_SCIPY),
        ({"options": {"maxiter": 99, "mip_rel_gap": 0.1}}, -5),
    ],
)
def test_an_argument_that_scipy_takes(changes, optimum):
    assert linprog(**PROGRAM | changes).upper == optimum == pytest.approx(optimize.linprog(**PROGRAM | changes).fun)


@pytest.mark.parametrize("sides", [[[4, 6], [4, 5]], [np.zeros((1, 2)), np.zeros((1, 3))]])
def test_right_sides_that_are_no_vector(sides):
    with pytest.raises(InputError, match="b_ub must be a vector"):
        linprog([1, 1], [[1, 1]] * 4, sides)


def test_an_option_that_scipy_does_not_have():
    with pytest.warns(InputWarning, match="'maximize' is not one of SciPy's, and has no effect"):
        assert linprog(**PROGRAM, options={"maximize": True}).upper == -5
