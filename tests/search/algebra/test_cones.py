"""Every kind of cone meets the interface, and the interior-point method needs nothing else of it."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import certsoc
from certsoc.model.cones import PSD_DOUBLED, Cones
from certsoc.model.problem import conic_of
from certsoc.numerics.arithmetic import FLOAT64, Arithmetic, arithmetic_named
from certsoc.search.algebra import product
from certsoc.search.algebra.cone import Cone, ConeScaling, Spectrum
from certsoc.search.algebra.program import Program
from certsoc.search.algebra.second_order import SecondOrderCones
from certsoc.search.ipm import precision
from certsoc.search.ipm.kkt import sides
from certsoc.search.ipm.path import Path, Policy, Review, Stop

T = np.array([[5, 2, 1], [2, 4, 2], [1, 2, 5]]) / 8
T_INVERSE = np.linalg.inv(T)


@dataclass(frozen=True, eq=False)
class DenseBlocks(ConeScaling):
    """Symmetric 3 x 3 blocks, from their eigenvectors and their eigenvalues, of which the middle one is second."""

    arithmetic: Arithmetic
    vectors: np.ndarray
    values: np.ndarray

    def __call__(self, v):
        vectors, values = (self._converted(part).reshape(part.shape) for part in (self.vectors, self.values))
        along = (v.reshape(*v.shape[:-1], -1, 3, 1) * vectors).sum(axis=-2) * values
        return (vectors * along[..., None, :]).sum(axis=-1).reshape(v.shape)

    def _converted(self, floats):
        return self.arithmetic.from_floats(floats.ravel())

    @property
    def inverse(self):
        return replace(self, vectors=self.vectors[..., ::-1], values=1 / self.values[:, ::-1])

    def inverted_on(self, chosen):
        return self.inverse if chosen[0] else self

    def spectrum(self):
        (high, h, low), (f, _, g) = self.values.T**2, self.vectors.transpose(2, 0, 1) * 2**0.5
        return Spectrum(*map(self._converted, (h, high / h, h / low, f, g)))


class Wedges(Cone):
    """{z: Tz >= 0} with the barrier -sum(log Tz). It is not its own dual, and offers no Jordan product."""

    start_shift = 8.0

    def __init__(self, first):
        super().__init__(first)
        self.degree, self.centre = len(first), np.ones(len(first))

    def _facets(self, arithmetic, v, is_dual):
        return arithmetic.floats(v).reshape(-1, 3) @ (T_INVERSE if is_dual[0] else T)

    def inside(self, arithmetic, v, is_dual):
        return (self._facets(arithmetic, v, is_dual) > 0).all(axis=1)

    def log2_margins(self, arithmetic, v, is_dual):
        return self.log2_extremes(arithmetic, v, is_dual)[0]

    def log2_extremes(self, arithmetic, v, is_dual):
        sizes = np.log2(self._facets(arithmetic, v, is_dual))
        return sizes.min(axis=1), sizes.max(axis=1)

    def central_pair(self, v, mu):
        z = np.ones(len(v))
        for _ in range(60):  # Newton's method with short steps, on z + mu F'(z) = v
            facets = z.reshape(-1, 3) @ T
            hessians = np.eye(3) + mu * (T / facets[:, None, :] ** 2) @ T
            z = z - np.linalg.solve(hessians, ((z - v).reshape(-1, 3) - mu / facets @ T)[..., None]).ravel() / 2
        return z, z - v

    def scaling(self, arithmetic, z, s):
        ratios = self._facets(arithmetic, z, [False]) / self._facets(arithmetic, s, [True])
        vectors, values, _ = np.linalg.svd(T_INVERSE * np.sqrt(ratios)[:, None, :])
        w = DenseBlocks(arithmetic, vectors, values)
        return w, w(s)

    def _unscaled(self, w, z, s):
        w = replace(w, arithmetic=FLOAT64)
        return self._facets(FLOAT64, w(z), [False]), self._facets(FLOAT64, w.inverse(s), [True])

    def inverse_steps(self, w, point, dz, ds):
        pairs = zip(self._unscaled(w, dz, ds), self._unscaled(w, point, point), strict=True)
        return tuple((-move / start).max(axis=1) for move, start in pairs)

    def corrector(self, w, point, sigma, dz, ds):
        (z, _), (dz, ds) = self._unscaled(w, point, point), self._unscaled(w, dz, ds)
        return replace(w, arithmetic=FLOAT64)(((sigma.reshape(-1, 3) - dz * ds) / z @ T).ravel()) - point


@pytest.fixture(autouse=True)
def wedges(monkeypatch):
    """Blocks ("PSD*", 3) stand for the new kind, which the model does not have."""
    matrices = product._KINDS[PSD_DOUBLED]
    monkeypatch.setitem(product._KINDS, PSD_DOUBLED, lambda c: Wedges(c.first) if c.sizes[0] == 3 else matrices(c))


RUNS = {
    "half-lines": [("L+", 3)],
    "second-order": [("Q", 3), ("L+", 2), ("Q", 9), ("Q", 2)],
    "semidefinite": [("PSD", 6), ("PSD", 6)],
    "doubled": [("PSD*", 10)],
    "wedges": [("PSD*", 3), ("PSD*", 3)],
    "spectral product": [("Q", 4), ("PSD*", 3), ("L+", 2), ("PSD*", 3)],
    "product": [("PSD", 6), ("Q", 3), ("PSD*", 3), ("PSD*", 6), ("PSD", 1), ("PSD", 6)],
}


@pytest.fixture(params=[*RUNS, "without kernels"])
def cone(request, wedges):
    cones = Cones.of(RUNS.get(request.param, RUNS["second-order"]))
    if request.param not in RUNS:
        return SecondOrderCones(cones.first)
    return product.product_cone(cones, np.ones(len(cones.starts), dtype=bool))


def near_centre(cone):
    return cone.centre + np.random.default_rng(0).uniform(-0.1, 0.1, (2, len(cone.first)))


def is_inside(cone, v, is_dual):
    return cone.inside(FLOAT64, v, np.full(len(cone.starts), is_dual)).all()


@pytest.mark.parametrize("is_dual", [False, True])
def test_the_centre_is_inside_and_a_margin_is_a_lower_bound(cone, is_dual):
    v, dual = near_centre(cone)[0], np.full(len(cone.starts), is_dual)
    assert cone.centre @ cone.centre == cone.degree
    assert is_inside(cone, cone.centre, is_dual) and not is_inside(cone, -cone.centre, is_dual)
    margins, (smaller, larger) = cone.log2_margins(FLOAT64, v, dual), cone.log2_extremes(FLOAT64, v, dual)
    assert is_inside(cone, v - 0.999 * cone.spread(2**margins) * cone.centre, is_dual)
    assert (margins <= smaller + 1e-9).all() and (smaller <= larger + 1e-9).all()


@pytest.mark.parametrize("name", ["float64", "long", "ball"])
def test_the_scaling_takes_both_vectors_to_one_point(cone, name):
    arithmetic, (z, s) = arithmetic_named(name, 128), near_centre(cone)
    with arithmetic.active():
        own_z, own_s = arithmetic.from_floats(z), arithmetic.from_floats(s)
        w, point = cone.scaling(arithmetic, own_z, own_s)
        flipped = w.inverted_on(np.ones(len(cone.starts), dtype=bool))
        for image in (w(own_s), w.inverse.adjoint(own_z), flipped(own_z), w.only_at(own_s, z == z)):
            assert_allclose(arithmetic.floats(image), arithmetic.floats(point), atol=1e-10)
        assert_allclose(arithmetic.floats(w.then_adjoint(own_s)), z, atol=1e-10)
        assert_allclose(arithmetic.floats(w.inverse(point)), s, atol=1e-10)


def test_the_spectrum_is_that_of_the_square(cone):
    if cone.has_spectrum:
        w, identity = cone.scaling(FLOAT64, *near_centre(cone))[0], np.eye(len(cone.first))
        h, high, low, f, g = w.spectrum()
        rank_two = np.outer(cone.spread(high - 1) * f, f) - np.outer(cone.spread(1 - 1 / low) * g, g)
        square = cone.spread(h) * (identity + rank_two / 2 * (cone.block == cone.block[:, None]))
        assert_allclose(square, w(w(identity)), atol=1e-12)


def test_the_longest_step_ends_on_the_boundary(cone):
    w, point = cone.scaling(FLOAT64, *near_centre(cone))
    dz, ds = np.random.default_rng(1).normal(size=(2, len(point))) - point
    of_z, of_s = cone.inverse_steps(w, point, dz, ds)
    for share in (0.999, 1.001):
        assert is_inside(cone, w.adjoint(point + share / of_z.max() * dz), False) == (share < 1)
        assert is_inside(cone, w.inverse(point + share / of_s.max() * ds), True) == (share < 1)


def test_the_correctors_leave_a_central_pair_on_the_path(cone):
    v, zero = np.subtract(*near_centre(cone)), np.zeros(len(cone.first))
    z, s = cone.central_pair(v, 1.0)
    assert_allclose([*(z - s), z @ s], [*v, cone.degree], atol=1e-9)
    w, point = cone.scaling(FLOAT64, z * cone.stretch, s / cone.stretch)
    assert_allclose(cone.corrector(w, point, zero + 0.25, zero, zero), -0.75 * point, atol=1e-9)
    assert_allclose(cone.centrality_corrector(w, point, point, point, 0.5, 2), zero, atol=1e-9)


@pytest.mark.parametrize("solver", ["dense", "sparse", "long", "schur", "sparse schur"])
def test_a_new_kind_goes_through_every_kkt_solver(solver, monkeypatch):
    """Against the same program with each wedge written as three inequalities."""
    monkeypatch.setattr(precision, "suits_dense", lambda *_: solver == "dense")
    if solver == "sparse schur":
        monkeypatch.setattr(sides, "_LEAST_SPARSE", 1)
        monkeypatch.setattr(sides, "_SPARSE_SHARE", 9)
    rng, others = np.random.default_rng(2), [("Q", 3), ("PSD", 6) if "schur" in solver else ("Q", 6)]
    e = np.r_[np.ones(6), product.product_cone(Cones.of(others), np.ones(2, dtype=bool)).centre]
    a = rng.integers(-3, 4, (4, 15))
    b, c = -a @ e, e + a.T @ rng.integers(-3, 4, 4)
    facets = np.hstack([np.kron(np.eye(2), T), np.zeros((6, 9))])
    cones = {"variable_cones": [("F", 6), *others], "row_cones": [("L=", 4), ("L+", 6)]}
    expected = certsoc.solve(certsoc.Problem(np.vstack([a, facets]), np.r_[b, np.zeros(6)], c, **cones))
    problem = certsoc.Problem(a, b, c, variable_cones=[("PSD*", 3), ("PSD*", 3), *others], row_cones=[("L=", 4)])
    values = []

    def review(iteration):
        values.append(float(iteration.system.objective(iteration.iterate.z)))
        return Review(is_done=iteration.log2_mu < -26)

    path = Path(Program(conic_of(problem)), precision.Numerics("long" if solver == "long" else "float64"))
    assert path.run(Policy(review)) is Stop.DONE and len(values) < 20
    assert values[-1] == pytest.approx(float(expected.upper), abs=1e-5)
