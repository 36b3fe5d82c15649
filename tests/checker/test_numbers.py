"""Certificates that a program has put together from NumPy's types."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from check_support import document, enclosure, program
from gmpy2 import mpq, mpz

from certsoc.checker.numbers import owned
from certsoc.checker.rejection import Rejected
from certsoc.exact import Matrix, Vector, objects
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


def matrix(shape=(2, 3), row=(1,), col=(2,), entries=(1,)):
    return Matrix(shape, np.array(row), np.array(col), Vector(objects(entries)))


def test_the_widest_parts_are_copied():
    assert owned(matrix((2**31 - 1, 3)), "Matrix").shape == (2**31 - 1, 3)
    assert owned([Vector(objects([1, mpz(2), mpq(1, 3)]))], "tuple[Vector, ...]")[0].strings() == ["1", "2", "1/3"]
    assert owned([2**40 - 1], "Indices").tolist() == [2**40 - 1]
    assert type(owned(Fraction(1, 2), "Rational")) is mpq


@pytest.mark.parametrize(
    ("part", "declared"),
    [([2**40], "Indices"), ([-(2**40)], "Indices"), ([0, 0], "Pairs"), (Fraction(1, 2), "int"), (1, "str")],
)
def test_a_part_is_not_bent_into_its_declared_type(part, declared):
    with pytest.raises(Rejected):
        owned(part, declared)


@pytest.mark.parametrize(
    ("kind", "parts"),
    [
        ("WRONG_TYPE", [np.zeros((2, 2)), matrix((2,)), matrix((2, 3, 1))]),
        ("MISSHAPEN_MATRIX", [matrix((-1, 3)), matrix((2, 2**31)), matrix(row=(0, 1)), matrix(entries=(1, 1))]),
        ("MISSHAPEN_MATRIX", [matrix(col=(0, 1), entries=(1, 1)), matrix(row=(0, 1), col=(0, 1))]),
        ("ENTRY_OUTSIDE_MATRIX", [matrix(row=(-1,)), matrix(row=(2,)), matrix(col=(-1,)), matrix(col=(3,))]),
        ("INEXACT_VECTOR", [replace(matrix(), entries=Vector(num)) for num in ([1], np.zeros(0), np.array(1, object))]),
        ("INEXACT_VECTOR", [replace(matrix(), entries=Vector(np.zeros((0, 1), dtype=object)))]),
    ],
)
def test_a_matrix_that_does_not_fit_together_is_rejected(kind, parts):
    for part in parts:
        with pytest.raises(Rejected, match=kind):
            owned(part, "Matrix")
