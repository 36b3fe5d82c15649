"""Badly chosen units, and stretched cones, are undone."""

import numpy as np
import pytest

import certsoc
from certsoc.exact import Matrix, Vector
from certsoc.model.problem import conic_of
from certsoc.numerics.linalg.equilibrate import balance
from certsoc.numerics.linalg.rational import has_independent_columns
from certsoc.search.algebra.boosts import with_boosts
from certsoc.study import generate


def test_the_units_make_no_difference():
    rng = np.random.default_rng(0)
    row, col = rng.integers(0, 100, 900), rng.integers(100, 300, 900)
    sizes, units = rng.uniform(0, 3, 900), rng.integers(-70, 70, 300)
    exponents = units + balance(300, row, col, sizes + units[row] + units[col])
    scaled = sizes + exponents[row] + exponents[col]
    assert scaled.min() > -6 and scaled.max() < 2


@pytest.mark.parametrize("seed", [0, 41])
def test_a_scaled_program_is_as_easy_as_a_plain_one(seed):
    instance = generate("scaled", blocks=100, density=0.03, digits=20, seed=seed)
    result = certsoc.solve(instance.problem)
    assert result.lower <= instance.value <= result.upper
    assert result.statistics.arithmetic == "float64" and result.statistics.rounds < 25


@pytest.mark.parametrize("on_rows", [False, True])
def test_a_stretch_is_undone_by_an_exact_automorphism(on_rows):
    conic = conic_of(generate("optimal", blocks=12, dim=4, digits=8).problem)
    weights = with_boosts(conic.dual if on_rows else conic, (None, None))
    assert weights[on_rows] is None
    g = Matrix.identity(len(conic.c)) - weights[not on_rows]
    j = Matrix.diagonal(Vector.of(np.where(conic.variables.first, 1, -1).tolist()))
    kept = g.T.times(j).times(g)  # a positive multiple of J on each block
    assert (kept.row == kept.col).all() and list(kept.entries.num > 0) == list(conic.variables.first)
    assert len(set(zip(conic.variables.block, abs(kept.entries.num), strict=True))) == len(conic.variables.starts)
    before, after = (np.linalg.cond(a.floats.toarray()[:, 1:5]) for a in (conic.a, conic.a.times(g)))
    assert before > 1e4 and after < 30


def test_plain_cones_are_left_alone():
    assert with_boosts(conic_of(generate("optimal", blocks=30, digits=0).problem), (None, None)) == (None, None)


@pytest.mark.parametrize("is_dependent", [False, True])
def test_independent_columns_are_told_from_dependent_ones(is_dependent):
    rng = np.random.default_rng(1)
    dense = (rng.integers(-9, 9, (60, 40)) * (rng.random((60, 40)) < 0.3)).astype(object) * 10**30
    dense[:, 7] = dense[:, 3] - 2 * dense[:, 20]
    dense[0, 7] += not is_dependent
    row, col = np.nonzero(dense)
    assert has_independent_columns(Matrix.of(dense.shape, row, col, Vector(dense[row, col]))) != is_dependent
