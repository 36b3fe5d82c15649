"""Optimisation by the two phases of the paper's appendix, against the known answers of tests/cases."""

import csv
from fractions import Fraction

import pytest
from support import CASES

import certsoc

with open(CASES / "index.tsv") as index:
    KNOWN = {row["path"]: row for row in csv.DictReader(index, delimiter="\t")}
SLOW_FOR_THE_PAPER = {"ranged_rows.cbf", "scaled_cube.cbf", "norm_with_fixed_legs.cbf"}
RUNS = [(name, "perceptron") for name in KNOWN] + [(name, "paper") for name in KNOWN if name not in SLOW_FOR_THE_PAPER]


@pytest.mark.parametrize(("name", "method"), RUNS)
def test_cases(name, method):
    result = certsoc.solve(certsoc.read(CASES / name), method=method)
    assert result.status == KNOWN[name]["status"]
    if result.status == "optimal":
        assert result.lower <= Fraction(KNOWN[name]["objective"]) <= result.upper
        assert result.upper - result.lower <= Fraction("1e-6") * max(1, abs(result.lower), abs(result.upper))


def test_a_small_gap_round_an_irrational_optimum():
    problem = certsoc.Problem([[1], [0], [0]], [0, 1, 1], [1], row_cones=[("Q", 3)])
    result = certsoc.solve(problem, method="perceptron", gap="1e-25")
    assert result.lower**2 < 2 < result.upper**2 and result.upper - result.lower < Fraction("2e-25")
    assert result.statistics.cuts > 0
