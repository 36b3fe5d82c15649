"""The compiled loops give what the formulas in NumPy give."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from certsoc.numerics import kernels
from certsoc.numerics.arithmetic import FLOAT64
from certsoc.search.algebra.second_order import CompiledCones, SecondOrderCones, second_order_cones
from certsoc.search.ipm.iteration import largest_by_side
from certsoc.search.ipm.kkt.sparse import Axes, Turn, symmetric_sums

pytestmark = pytest.mark.skipif(kernels.native is None, reason="the kernels were not built")
FIRST = np.concatenate([np.arange(size) == 0 for size in (1, 3, 1, 2, 9, 4, 150, 1)])


def interior(rng):
    v = rng.standard_normal(len(FIRST))
    v[FIRST] = SecondOrderCones(FIRST).tail_norms(FLOAT64, v) + rng.random(FIRST.sum())
    return v


def results(blocks, seed):
    rng = np.random.default_rng(seed)
    s, z, v, rows = interior(rng), interior(rng), rng.standard_normal(len(FIRST)), rng.standard_normal((3, len(FIRST)))
    w = blocks.scaling(FLOAT64, z, s)[0]
    return [
        *(blocks.sums(v), blocks.determinants(v), blocks.tail_norms(FLOAT64, v), blocks.inside(FLOAT64, s + v)),
        *(blocks.product(s, v), blocks.divide(v, s), *w.spectrum(), blocks.mapped(v, np.exp)),
        *(*blocks.inverse_steps(w, s, v, z), w.a, w.eta, w(v), w.inverse(v), w(rows), w(rows[:0])),
    ]


@pytest.mark.parametrize("seed", range(5))
def test_the_algebra_agrees(seed):
    for ours, plain in zip(results(CompiledCones(FIRST), seed), results(SecondOrderCones(FIRST), seed), strict=True):
        assert_allclose(ours, plain, rtol=1e-7, atol=1e-7)


def test_sums_over_a_pattern_agree(monkeypatch):
    rng = np.random.default_rng(0)
    (row, col), (u, v) = rng.integers(0, 20, (2, 50)), rng.standard_normal((2, 50))

    def sums():
        return [
            *(symmetric_sums(row, np.sort(col), u, v[:20], squared=squared) for squared in (False, True)),
            largest_by_side(row < 10, u, v),
            np.isnan(sum(largest_by_side(row < 10, u, np.where(row == row[3], np.nan, v)))),
        ]

    ours = sums()
    monkeypatch.setattr(kernels, "native", None)
    for one, plain in zip(ours, sums(), strict=True):
        assert_allclose(one, plain)


def test_sizes_and_indices_that_do_not_fit_are_refused():
    blocks, index, ones = CompiledCones(FIRST), np.array([0, 2]), np.ones(2)
    for call in (
        lambda: blocks.sums(ones),
        lambda: blocks.scaling(FLOAT64, FIRST * 1.0, FIRST * 1.0)[0](ones),
        lambda: kernels.native.scattered_products(index, ones, index, ones, index, 3),
        lambda: symmetric_sums(index, -index, ones, ones),
    ):
        with pytest.raises(ValueError, match=r"sizes differ|out of range"):
            call()


@pytest.mark.parametrize("is_compiled", [True, False])
def test_the_axes_make_the_scaling_diagonal_and_turn_a_matrix(is_compiled, monkeypatch):
    if not is_compiled:
        monkeypatch.setattr(kernels, "native", None)
    rng, blocks, size = np.random.default_rng(0), second_order_cones(FIRST), len(FIRST)
    w = blocks.scaling(FLOAT64, interior(rng), interior(rng))[0]
    spectrum, axes = w.inverse.spectrum(), Axes(FIRST, is_second_order=True)
    axes.point_along(spectrum, slice(None))
    dense = np.array([axes.times(unit, transposed=True) for unit in np.eye(size)])
    assert_allclose(axes.times(spectrum.f), dense @ spectrum.f, atol=1e-12)
    eigenvalues, curved = blocks.spread(spectrum.h), blocks.sizes > 1
    eigenvalues[blocks.starts[curved]] *= spectrum.high[curved]
    eigenvalues[blocks.starts[curved] + 1] /= spectrum.low[curved]
    assert_allclose(dense.T @ w.inverse(w.inverse(np.eye(size))) @ dense, np.diag(eigenvalues), atol=1e-8)

    matrix = rng.standard_normal((size, 5)) * (rng.random((size, 5)) < 0.3)
    turn, turned = Turn(axes, *matrix.nonzero()), np.zeros_like(matrix)
    turned[turn.own, turn.other] = turn(matrix[matrix != 0])
    assert_allclose(turned, dense.T @ matrix, atol=1e-12)
