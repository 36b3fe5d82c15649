"""Planted subspaces are recognised from a few digits, and others are not."""

import numpy as np

from certsoc.exact.dense import kernel
from certsoc.search.faces.subspace import rational_span


def noisy(relations, bits, rng):
    """An echelon basis of the subspace that the relations leave, with errors of 2^-bits."""
    basis = kernel(relations)
    unit = int(abs(basis).max())
    return (basis << 80) // unit + (rng.integers(-1000, 1000, basis.shape).astype(object) << (70 - bits))


def test_short_relations_need_fewer_bits_than_the_denominators_have():
    rng = np.random.default_rng(0)
    relations = rng.integers(-30, 31, (8, 16)).astype(object)
    assert int(abs(kernel(relations)).max()).bit_length() > 35
    found = rational_span(noisy(relations, 24, rng), 1 << 80, 24)
    assert found.shape == (16, 8) and not (relations @ found).any()


def test_a_subspace_without_short_relations_is_not_recognised():
    rng = np.random.default_rng(1)
    relations = rng.integers(-(10**9), 10**9, (4, 8)).astype(object)
    assert rational_span(noisy(relations, 30, rng), 1 << 80, 30) is None
