"""The factorisations, against planted solutions and exact residuals."""

import _thread
import random

import gmpy2
import numpy as np
import pytest

from certsoc import InputError
from certsoc.deadline import OutOfTime, time_limit
from certsoc.exact import Matrix, Vector
from certsoc.numerics import kernels
from certsoc.numerics.arithmetic import FLOAT64, arithmetic_named
from certsoc.numerics.linalg.ldl import Qdldl, SupernodalLdl

compiled = pytest.mark.skipif(kernels.native is None, reason="the kernels are not built")


def edges_of(shape, rng):
    if shape == "grid":
        return 400, {(k, k + step) for k in range(400) for step in (1, 20) if k + step < 400}
    if shape == "dense":
        return 150, {(i, j) for i in range(150) for j in range(i + 1, 150)}
    if shape == "bipartite":  # whose columns are siblings with nearly the same rows
        return 180, {(i, j) for i in range(140) for j in range(140, 180) if rng.random() < 0.9}
    if shape == "arrow":  # with rows that the ordering sets aside
        return 500, {(i, j) for i in range(3) for j in range(3, 500)}
    size = int(shape)
    return size, {(i, j) for i, j in (sorted(rng.choices(range(size), k=2)) for _ in range(2 * size)) if i != j}


def quasi_definite(shape, seed=0):
    """Whole numbers. The two definite parts are diagonally dominant, and what joins them is not."""
    rng = random.Random(seed)
    size, edges = edges_of(shape, rng)
    signs, labels = [rng.choice((-1, 1)) for _ in range(size)], rng.sample(range(size), size)
    entries = {edge: rng.randint(-9, 9) for edge in sorted(edges)}
    diagonal = [1] * size
    for (i, j), value in entries.items():
        for k in (i, j):
            diagonal[k] += abs(value) * (signs[i] == signs[j])
    entries |= {(k, k): signs[k] * diagonal[k] for k in range(size)}
    row, col = (np.array([labels[edge[side]] for edge in entries], dtype=np.int64) for side in (0, 1))
    return size, row, col, Vector.of(entries.values())


def require_solution(arithmetic, kind, shape, seed=0):
    size, row, col, values = quasi_definite(shape, seed)
    half = Matrix.of((size, size), row, col, values)
    planted = Vector.of(gmpy2.mpq(k % 7 - 3, 3) for k in range(size))
    rhs = (half + half.keep(half.row != half.col).T) @ planted
    ldl = kind(size, row, col)
    ldl.factor(arithmetic.array(values) * 3)  # which must leave nothing behind
    ldl.factor(arithmetic.array(values))
    errors = (arithmetic.exact(ldl.solve(arithmetic.array(rhs))) - planted).rationals()
    assert max(abs(errors), default=0) * 2 ** (arithmetic.bits - 18) < 1
    assert list(ldl.pivots()[row[row == col]] > 0) == list(values.num[row == col] > 0)


@pytest.mark.parametrize("shape", ["grid", "dense", "bipartite", "arrow", "1", "300"])
@pytest.mark.parametrize("bits", [53, 128])
def test_a_planted_solution_comes_back(shape, bits, instructions):
    require_solution(FLOAT64 if bits == 53 else arithmetic_named("long", bits), SupernodalLdl, shape)


@compiled
@pytest.mark.parametrize("bits", [192, 256, 384, 512, 768, 1024])
def test_in_every_length(bits):
    require_solution(arithmetic_named("long", bits), SupernodalLdl, "bipartite")


@compiled
def test_on_many_small_patterns():
    for seed in range(150):
        require_solution(FLOAT64, SupernodalLdl, str(seed % 75), seed)


def test_without_the_kernels():
    require_solution(FLOAT64, Qdldl, "grid")


@pytest.mark.parametrize("kind", [Qdldl, pytest.param(SupernodalLdl, marks=compiled)])
@pytest.mark.parametrize("bad", [[1.0, 1, 1], [1, np.nan, 1]])
def test_a_bad_pivot_raises_at_any_factorisation(kind, bad):
    ldl = kind(2, np.array([0, 1, 0]), np.array([0, 1, 1]))
    for _ in range(2):
        with pytest.raises(ZeroDivisionError):
            ldl.factor(np.array(bad))
        ldl.factor(np.array([2.0, 2, 1]))
        assert ldl.solve(np.array([3.0, 3])) == pytest.approx([1, 1])


@compiled
@pytest.mark.parametrize("shape", ["dense", "900"])
def test_threads_change_no_bit(shape, monkeypatch):
    words, (size, row, col, values), results = arithmetic_named("long", 256), quasi_definite(shape), set()
    for count in "125":
        monkeypatch.setenv("CERTSOC_THREADS", count)
        ldl = SupernodalLdl(size, row, col)
        ldl.factor(words.array(values))
        square = np.resize(ldl.solve(words.zeros(size) + 1), (120, 120))
        results.add(words.product(square, square).tobytes())
    assert len(results) == 1


@compiled
def test_an_order_makes_little_fill():
    # A path makes none, in whatever way it is numbered. On a grid, qdldl's order is the yardstick.
    labels = np.random.default_rng(0).permutation(1000)
    assert SupernodalLdl(1000, labels[:-1], labels[1:]).products() == 999
    *pattern, values = quasi_definite("grid")
    peer = Qdldl(*pattern)
    peer.factor(values.floats())
    assert SupernodalLdl(*pattern).products() < 1.25 * peer.products()


@compiled
@pytest.mark.parametrize("failure", [OutOfTime, KeyboardInterrupt])
def test_a_long_factorisation_can_be_stopped(failure, monkeypatch):
    words, (row, col) = arithmetic_named("long", 1024), np.triu_indices(500)
    ldl, values = SupernodalLdl(500, row, col), words.from_floats(1 + 999.0 * (row == col)) / 3
    if failure is KeyboardInterrupt:
        monkeypatch.setattr("certsoc.numerics.linalg.ldl.check_time", _thread.interrupt_main)
    with time_limit(0), pytest.raises(failure):
        ldl.factor(values)
    assert not ldl.pivots().all()


@compiled
def test_arrays_that_do_not_fit_are_refused():
    index = np.arange(3)
    ldl = SupernodalLdl(3, index, index)
    ldl.factor(np.ones(3))
    for call in (
        lambda: SupernodalLdl(2, index, index),
        lambda: SupernodalLdl(3, -index, index),
        lambda: ldl.solve(np.ones(4)),
        lambda: ldl.factor(np.ones(2)),
        lambda: ldl.factor(np.ones(3, dtype=np.float32)),
    ):
        with pytest.raises(ValueError):
            call()


def test_the_user_sets_the_threads(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    monkeypatch.delenv("CERTSOC_THREADS", raising=False)
    assert kernels.threads() == 1
    monkeypatch.setenv("CERTSOC_THREADS", "3")
    assert kernels.threads() == 3
    for bad in ("0", "-1", "many"):
        monkeypatch.setenv("CERTSOC_THREADS", bad)
        with pytest.raises(InputError, match="CERTSOC_THREADS"):
            kernels.threads()
