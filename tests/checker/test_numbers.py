"""Certificates that a program has put together from NumPy's types."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from check_support import document, enclosure, program

from certsoc.readers.certificate import from_json
from certsoc.results.report import report_of


@pytest.mark.parametrize("dtype", [np.int8, np.uint8, np.int16, np.int64])
def test_narrow_indices_do_not_wrap_around(dtype):
    # With 127 variables, row 1 is form 128. As an int8 that is -128, which names form 1 of the 129.
    a = np.zeros((2, 127))
    a[1, 0] = 1
    for x1, expected in ((1, "valid"), (-1, "invalid")):
        problem = program(a, variables="F 1, L+ 1, F 125")
        good = from_json(document(problem, "feasible", x_enclosure=enclosure([0, x1] + [0] * 125, [0], [1])))
        narrow = replace(good.x, equations=np.array([1], dtype=dtype))
        assert report_of(problem, replace(good, x=narrow)).status == expected


def test_a_numpy_integer_counts_as_a_stated_bound():
    problem = program(None, c=[1], variables="L+ 1")
    feasible = from_json(document(problem, "feasible", x=[1]))
    assert "no use for lower" in report_of(problem, replace(feasible, lower=np.int64(5))).lines[0]
    bounds = from_json(document(problem, "bounds", y=[], lower=0))
    report = report_of(problem, replace(bounds, lower=np.int64(-1)))
    assert report and type(report.lower) is Fraction and type(report.lower.numerator) is int


@pytest.mark.parametrize(
    "change",
    [
        {"scales": np.array([-(2**63)])},
        {"scales": np.array([0.5])},
        {"moving": np.array([[0]])},
        {"moving": np.array(0)},
        {"combined": np.array([0, 0])},
        {"radius": 0.5},
        {"centre": [1]},
    ],
)
def test_parts_of_the_wrong_type_are_rejected(change):
    problem = program([[1]], [-1])
    good = from_json(document(problem, "feasible", x_enclosure=enclosure([1], [0], [0])))
    assert report_of(problem, good)
    assert not report_of(problem, replace(good, x=replace(good.x, **change)))
    for field in ({"faces": 3}, {"integral": "no"}, {"ledger": good.x}):
        assert not report_of(problem, replace(good, **field))
