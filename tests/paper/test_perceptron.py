"""The smooth perceptron, and its cuts on many blocks."""

from fractions import Fraction

import numpy as np
import pytest
from paper_support import mixed, twin

import certsoc
from certsoc.numerics.arithmetic import FLOAT64
from certsoc.paper.perceptron import nearest_of_unit_height
from certsoc.search.algebra.second_order import SecondOrderCones

TWINS = [("interior", "interior"), ("empty", "no-interior")]


def test_the_nearest_point_of_unit_height_meets_its_optimality_condition():
    """u is nearest to v exactly when no point of the set has a smaller product with u - v."""
    blocks, rng = SecondOrderCones(np.array([1, 1, 0, 0, 1, 0, 1], dtype=bool)), np.random.default_rng(0)

    def smallest_eigenvalue(vector):
        return min(part[0] - np.linalg.norm(part[1:]) for part in np.split(vector, blocks.starts[1:]))

    for scale in np.repeat([0.01, 0.5, 30], 20):
        v = scale * rng.standard_normal(7)
        u = nearest_of_unit_height(blocks, FLOAT64, v)
        assert u[blocks.starts].sum() == pytest.approx(1) and smallest_eigenvalue(u) > -1e-12
        assert smallest_eigenvalue(u - v) == pytest.approx((u - v) @ u)


@pytest.mark.parametrize(("kind", "status"), TWINS)
@pytest.mark.parametrize("arithmetic", ["float64", "mpmath", "rational", "ball"])
def test_twins_in_every_arithmetic(kind, status, arithmetic):
    result = certsoc.interior(twin(kind, 3, 2), method="perceptron", arithmetic=arithmetic, ledger=True)
    assert (result.status, result.statistics.arithmetic) == (status, arithmetic)


@pytest.mark.parametrize(("kind", "status"), TWINS)
def test_deep_twins_with_cuts_on_several_blocks_at_once(kind, status):
    result = certsoc.interior(twin(kind, 30), method="perceptron", ledger=True)
    assert result.status == status and result.certificate.ledger.method == "general"
    assert result.statistics.cuts > 2 * result.statistics.rounds


@pytest.mark.parametrize("status", ["interior", "no-interior"])
@pytest.mark.parametrize("seed", range(6))
def test_every_kind_of_cone_with_a_dependent_row(seed, status):
    problem, _ = mixed(seed, status, Fraction(1, 10**15))
    assert certsoc.interior(problem, method="perceptron", ledger=True).status == status
