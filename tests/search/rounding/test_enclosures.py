"""Enclosures of equations at the edges: none left to solve, and entries that float64 cannot hold."""

import numpy as np
import pytest
from gmpy2 import mpq

from certsoc.checker.claims import require_feasible
from certsoc.exact import Matrix, Vector
from certsoc.model.certificate import Enclosure
from certsoc.model.cones import PLUS, ZERO, Cones
from certsoc.model.conic import Conic
from certsoc.search.rounding.robust import robust_enclosure
from certsoc.search.rounding.rounder import Rounder


def standard_form(a, b):
    m, n = a.shape
    return Conic(a, b, Vector.zeros(n), Cones.linear(np.full(n, PLUS)), Cones.linear(np.full(m, ZERO)))


def test_equations_that_each_fix_a_variable_leave_nothing_to_move():
    conic = standard_form(Matrix.identity(300) * 3, Vector.of([-1] * 300))
    witness = Rounder(conic).witness(Vector.of([mpq(333, 1000)] * 300), exact=False)
    assert isinstance(witness, Enclosure)
    assert not len(witness.moving)
    require_feasible(conic, witness)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("size", [3, 300])  # for a dense Gram matrix, and a sparse one
@pytest.mark.parametrize(("entry", "is_enclosed"), [(10**4, True), (10**400, False)], ids=["1e4", "1e400"])
def test_a_robust_enclosure_needs_entries_in_the_range_of_floats(size, entry, is_enclosed):
    row = np.arange(size)
    entries = Vector.of([entry] * size + [-entry] * size)
    conic = standard_form(
        Matrix.of((size, size + 1), np.r_[row, row], np.r_[row, row + 1], entries), Vector.zeros(size)
    )
    found = robust_enclosure(conic, Vector.of([1] * (size + 1)), mpq(1, 10**12))
    assert (found is not None) == is_enclosed
