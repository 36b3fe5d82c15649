"""The paper's method: its invariants against plain NumPy, and its answers against planted ones."""

from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest
from paper_support import determinant, mixed, twin

import certsoc
from certsoc.numerics.arithmetic import FLOAT64, arithmetic_named
from certsoc.paper import section4_basic_procedure as paper
from certsoc.paper.section2_automorphism import onto_truncation
from certsoc.paper.section3_cuts import ScaledCut, paper_truncation
from certsoc.search.algebra.program import PRIMAL
from certsoc.search.algebra.second_order import SecondOrderCones

SIZES = [1, 3, 2, 4]
BLOCKS = SecondOrderCones(np.concatenate([np.arange(size) == 0 for size in SIZES]))


def cone_points(rng, dim, radii):
    """Points with a first entry of 1 and tails of these norms."""
    tails = rng.standard_normal((len(radii), dim - 1))
    tails *= (radii / np.maximum(np.linalg.norm(tails, axis=1), 1e-300))[:, None]
    return np.hstack([np.ones((len(radii), 1)), tails])


def planted_system(seed):
    """A projection on a plane through a thin point of F, and that point."""
    rng = np.random.default_rng(seed)
    parts = [cone_points(rng, size, np.array([0.9999]))[0] * rng.choice([1, 1e-3]) for size in SIZES]
    x = np.concatenate(parts)
    basis = np.column_stack([x, rng.standard_normal((len(x), 2))])
    return basis @ np.linalg.pinv(basis), x / x.max()


def test_each_step_adds_a_half_to_the_inverse_square_of_z(monkeypatch):
    blend, gains = paper.nearest_blend, []

    def watched(arithmetic, y, z, *rest):
        new_y, new_z = blend(arithmetic, y, z, *rest)
        assert np.allclose(projection @ new_y, new_z) and new_y[BLOCKS.starts].sum() == pytest.approx(1)
        assert all(part[0] > np.linalg.norm(part[1:]) for part in np.split(new_y, BLOCKS.starts[1:]))
        gains.append(1 / (new_z @ new_z) - 1 / (z @ z))
        return new_y, new_z

    monkeypatch.setattr(paper, "nearest_blend", watched)
    for seed in range(100):
        projection, _ = planted_system(seed)
        paper.basic_procedure(BLOCKS, FLOAT64, projection)
    assert len(gains) > 200 and min(gains) >= 0.5


def test_a_cut_keeps_the_planted_solution_and_shrinks_its_block():
    sizes_cut = set()
    for seed in range(60):
        projection, x = planted_system(seed)
        outcome = paper.basic_procedure(BLOCKS, FLOAT64, projection)
        if not isinstance(outcome, ScaledCut):
            assert outcome.side == PRIMAL and np.allclose(projection @ outcome.vector, outcome.vector)
            continue
        (k,) = np.flatnonzero(outcome.chosen)
        normal = outcome.normals[BLOCKS.block == k]
        assert normal @ x[BLOCKS.block == k] <= 1
        assert determinant(normal) ** (-SIZES[k] / 2) <= 0.96 ** SIZES[k]
        sizes_cut.add(SIZES[k])
    assert sizes_cut == set(SIZES)


@pytest.mark.parametrize("eta", [0, 0.3, 0.599, 0.601, 0.8, 1])
def test_both_cases_enclose_what_the_basic_lemma_leaves(eta):
    rng = np.random.default_rng(0)
    y = cone_points(rng, 3, np.array([eta]))[0]
    w, v, _ = paper_truncation(FLOAT64, 0.2 * y)
    points = cone_points(rng, 3, np.minimum(1, 1.5 * rng.random(4000)))
    points *= np.minimum(1, 0.5**0.5 / (points @ y))[:, None]  # up to the lid, or to the lemma's half-space
    assert 0.99 < (points @ w).max() / (w @ v) < 1 + 1e-12
    assert w @ v / determinant(w) ** 0.5 <= 0.96
    assert np.allclose(w, y) == (eta <= 0.6)


def test_g_is_the_matrix_of_the_paper_and_maps_onto_the_oblique_cone():
    rng = np.random.default_rng(1)
    w, v = 3 * cone_points(rng, 4, np.array([0.9, 0.5]))
    g = onto_truncation(SecondOrderCones(np.arange(4) == 0), FLOAT64, w / (w @ v))
    alpha, *beta = w / determinant(w) ** 0.5
    beta = np.array([beta])
    printed = np.block([[alpha, -beta], [-beta.T, np.eye(3) + beta.T @ beta / (1 + alpha)]])
    assert np.allclose(g(np.eye(4)), (alpha * v[0] + beta @ v[1:]) * printed)
    rim = g(cone_points(rng, 4, np.ones(50)))
    assert np.allclose(rim @ w, w @ v) and np.allclose(determinant(rim.T), 0) and (rim[:, 0] > 0).all()


def test_in_rationals_g_is_an_exact_automorphism():
    rationals = arithmetic_named("rational", 40)
    g = onto_truncation(
        SecondOrderCones(np.arange(3) == 0), rationals, rationals.from_floats(np.array([1.5, 0.3, -0.7]))
    )
    assert determinant(g(rationals.from_floats(np.array([5.0, 3.0, 4.0])))) == 0


@pytest.mark.parametrize(("kind", "status"), [("interior", "interior"), ("empty", "no-interior")])
@pytest.mark.parametrize("arithmetic", ["auto", "float64", "mpmath", "rational", "ball"])
def test_twins_in_every_arithmetic(kind, status, arithmetic):
    problem, precisions = twin(kind, 2, 4 if arithmetic in ("auto", "float64") else 2), (flint.ctx.prec, mpmath.mp.prec)
    result = certsoc.interior(problem, method="paper", arithmetic=arithmetic, ledger=True, exact=True)
    statistics, ledger = result.statistics, result.certificate.ledger
    assert result.status == status and certsoc.check(problem, result.certificate)
    assert statistics.arithmetic == arithmetic.replace("auto", "float64")
    assert ledger.method == "paper"
    assert statistics.steps > statistics.rounds == statistics.cuts == len(statistics.volumes) == len(ledger.cuts) > 0
    assert precisions == (flint.ctx.prec, mpmath.mp.prec)


def test_auto_goes_where_float64_runs_out():
    problem = twin("interior", 20, 2)
    short = certsoc.interior(problem, method="paper", arithmetic="float64")
    assert short.status == "undecided" and "precision ran out" in short.reason
    result = certsoc.interior(problem, method="paper")
    assert result.status == "interior" and result.statistics.precision > 53


@pytest.mark.parametrize("status", ["interior", "no-interior"])
@pytest.mark.parametrize("seed", range(4))
def test_every_kind_of_cone_with_a_dependent_row(seed, status):
    assert certsoc.interior(mixed(seed, status, Fraction(1, 100))[0], method="paper", ledger=True).status == status


@pytest.mark.parametrize(
    ("rows", "cones", "status"),
    [
        ([[5, -3, 4]], [("Q", 3)], "no-interior"),
        ([[1, 1, -1, 1], [0, 0, 1, -1]], [("L+", 4)], "no-interior"),
        (None, [("Q", 3)], "interior"),
        ([[1, 1]], [("F", 2)], "interior"),
    ],
)
def test_dual_exits_on_the_boundary_and_systems_without_rows_or_cones(rows, cones, status):
    assert certsoc.interior(certsoc.Problem(rows, variable_cones=cones), method="paper").status == status


def test_a_search_without_end_stops_at_the_limits():
    problem = twin("boundary", 2)
    assert "time limit" in certsoc.interior(problem, method="paper", time_limit=0.05).reason
    assert "needs eps" in certsoc.interior(problem, method="perceptron", precision=128).reason


def test_too_large_a_system_is_refused_with_a_reason():
    result = certsoc.interior(certsoc.Problem(None, variable_cones=[("L+", 5000)]), method="paper")
    assert result.status == "undecided" and "5000" in result.reason
