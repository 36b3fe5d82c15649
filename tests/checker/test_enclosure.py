"""Enclosures, whose float64 bounds are tested against exact arithmetic."""

import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from check_support import TINY, check, document, dot, enclosure, inside, program, rejection, singular_values_above
from scipy import sparse

from certsoc import InputError
from certsoc.checker import definite
from certsoc.readers.certificate import from_json
from certsoc.results.report import report_of

TWO = Fraction(2)
SLACK = 1 + TWO**-19  # more than the checker adds to a 1-norm
# 3u + 4v = 7. The scaled equation is (3/8, 1/2), with singular value 5/8. At the centre its residual is -1/16.
LINE = program([[3, 4]], [-7], [1, -2], "L+ 2")
NEAR = enclosure([4, 3 + Fraction(1, 2)], [0, 1], [0], sigma="1/2", radius="1/8", denominator=4)


@pytest.fixture(params=["dense", "sparse"])
def either_storage(request, monkeypatch):
    monkeypatch.setattr(definite, "is_dense", lambda _: request.param == "dense")


def feasible(problem, witness):
    return check(problem, "feasible", x_enclosure=witness)


def test_a_point_near_a_line():
    report = check(LINE, "interior", x_enclosure=NEAR)
    assert report and report.lines[-1] == "evidence: x by a rigorous enclosure"
    assert feasible(LINE, NEAR | {"numerators": [-8, -7], "denominator": -8})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"radius": Fraction(1, 8) - TINY}, "residual of the equations is too large"),
        ({"radius": "-1/8"}, "the radius is negative"),
        ({"radius": -TINY, "equations": []}, "the radius is negative"),
        ({"radius": 1}, "worst case of variable 0 is violated by 9.54e-07"),
        ({"sigma": Fraction(1, 2) - TINY}, "residual of the equations is too large"),
        ({"sigma": Fraction(5, 8) + TINY}, "not proved to exceed 0.625"),
        ({"sigma": "-1/2"}, "sigma is out of range"),
        ({"sigma": TWO**-100 - TINY**2}, "sigma is out of range"),
        ({"sigma": TWO**100 + TINY}, "sigma is out of range"),
        ({"sigma": TWO**100}, "not proved"),
        ({"equations": []}, "worst case of row 0 must be 0, and is 1.38"),
        ({"equations": [1]}, "equations must be increasing indices below 1"),
        ({"equations": [-1]}, "equations must be increasing"),
        ({"equations": [0, 0]}, "equations must be increasing"),
        ({"moving": [1, 0]}, "moving must be increasing"),
        ({"moving": [], "scales": []}, "more equations than moving variables"),
        ({"scales": [0]}, "needs one scale"),
        ({"scales": [0, 0, 0]}, "needs one scale"),
        ({"scales": [0, 241]}, "a scale is out of range"),
        ({"scales": [-241, 0]}, "a scale is out of range"),
        ({"scales": [-1, -1]}, "residual of the equations is too large"),
        ({"numerators": [1]}, "the centre has 1 entries"),
        ({"weights": [1]}, "weights has 1 entries"),
        ({"combined": [[0, 0]]}, "weights has 0 entries"),
        ({"cut": [3], "ray": [0]}, "cut must be increasing indices below 3"),
        ({"cut": [0]}, "ray has 0 entries"),
        ({"ray": [1]}, "ray has 1 entries"),
        ({"cut": [0], "ray": [1]}, "only a second-order cone"),
        ({"cut": [0], "ray": [0]}, "variable 0 must be 0"),
    ],
)
def test_each_field_altered(change, message):
    assert message in rejection(LINE, "feasible", x_enclosure=NEAR | change)


def test_scales_must_be_integers_in_memory_too():
    good = from_json(document(LINE, "feasible", x_enclosure=NEAR))
    assert not report_of(LINE, replace(good, x=replace(good.x, scales=np.zeros(2))))


def test_the_bound_on_the_objective_covers_the_whole_enclosure():
    scaled = NEAR | {"scales": [0, 1], "sigma": "0.4"}
    centre, reach = Fraction(-3, 4), Fraction(5, 8)
    assert check(LINE, "bounds", x_enclosure=scaled, upper=centre + reach * SLACK)
    assert not check(LINE, "bounds", x_enclosure=scaled, upper=centre + reach - TINY)


@pytest.mark.parametrize("as_rows", [False, True])
@pytest.mark.parametrize(
    ("cone", "centre", "room"),
    [
        ("L+ 1", [3], 3),
        ("L- 1", [-3], 3),
        ("Q 1", [3], 3),
        ("Q 3", [6, 2, -3], 1),
        ("QR 2", [5, 2], 2),
        ("QR 3", [2, 3, -1], 1),
        ("L= 1", [0], 0),
    ],
)
def test_the_whole_box_must_fit_in_the_cone(cone, centre, room, as_rows):
    size = len(centre)
    problem = program(-np.eye(size), rows=cone) if as_rows else program(None, variables=cone)
    box = enclosure([-t for t in centre] if as_rows else centre, range(size), scales=[-2] * size)
    assert feasible(problem, box | {"radius": 4 * room / SLACK})
    assert not feasible(problem, box | {"radius": 4 * room + TINY})


def test_a_zero_form_that_moves_is_not_zero():
    for centre in (1, -1, SLACK / 2 + Fraction(1, 2), -SLACK / 2 - Fraction(1, 2)):
        assert not feasible(program(None, variables="L= 1"), enclosure([centre], [0], radius=1))


def test_an_equation_in_a_cone_is_on_its_boundary():
    problem, witness = program([[1]], [-1], rows="L+ 1"), enclosure([2], [0], [0], radius=2)
    assert feasible(problem, witness)
    assert "on the boundary" in rejection(problem, "interior", x_enclosure=witness)
    tail = program([[0], [1]], [1, -1], rows="Q 2")
    assert check(tail, "interior", x_enclosure=enclosure([5], [0], [1], radius=8))


def test_dependent_rows_are_proved_dependent_exactly():
    def doubled(offset=0, tilt=0):
        return program([[3, 4], [6, 8 + tilt], [0, 0]], [-7, -14 + offset, 0], variables="L+ 2")

    witness = NEAR | {"combined": [[1, 0]], "weights": [2]}
    assert feasible(doubled(), witness)
    assert feasible(doubled(), witness | {"combined": [[1, 0], [1, 0]], "weights": [3, -1]})
    assert feasible(doubled(), witness | {"equations": [1], "combined": [[0, 1]], "weights": ["1/2"]})
    assert not feasible(doubled(), NEAR)
    assert not feasible(doubled(offset=TINY), witness)
    assert not feasible(doubled(tilt=TINY), witness)
    assert (
        "not proved" in feasible(doubled(), NEAR | {"equations": [0, 1], "sigma": "1e-12", "radius": "1e12"}).lines[0]
    )
    for pairs, message in [
        ([[1, 1]], "only equations"),  # would erase the row
        ([[0, 0]], "singular values"),
        ([[1, 0], [1, 2]], "only equations"),
        ([[1, 0], [0, 0]], "singular values"),  # an equation less itself is no equation
        ([[3, 0]], "names no row"),
        ([[-1, 0]], "names no row"),
        ([[1, -3]], "names no row"),
    ]:
        false = witness | {"combined": pairs, "weights": [1] * len(pairs)}
        assert message in rejection(doubled(offset=1), "feasible", x_enclosure=false)


def test_nearly_dependent_equations_are_pulled_apart_exactly():
    problem = program([[1, 1], [1, 1 + TINY]], [-3, -3 - 2 * TINY], [0, 1])  # only (1, 2)
    witness = enclosure([1, "1.99"], [0, 1], [0, 1], sigma="0.2", radius="0.1")
    assert not feasible(problem, witness)
    apart = witness | {"combined": [[1, 0]], "weights": [1]}
    assert check(problem, "bounds", x_enclosure=apart, upper="2.1")
    assert not feasible(problem, apart | {"radius": "0.01"})
    assert not feasible(problem, apart | {"combined": [[1, 0], [0, 1]], "weights": [1, 1]})  # not invertible


def test_a_point_on_a_face():
    # The cone's block is held to t (5, 3, 4), and the equation then says 3t = 1.
    problem = program([[0, 1, 0]], [-1], [0, 0, 3], "Q 3")
    witness = enclosure(["1.66", 0, 0], [0], [0], sigma="1/2", radius="0.01", cut=[0, 1, 2], ray=[5, 3, 4])
    assert check(problem, "bounds", x_enclosure=witness, upper="4.01")
    assert not check(problem, "bounds", x_enclosure=witness, upper=4 - TINY)
    assert "not strictly inside" in rejection(problem, "interior", x_enclosure=witness)
    for change, message in [
        ({"ray": [5 - TINY, 3, 4]}, "at the ray of variable 0 is violated by 1e-30"),
        ({"ray": [-5, -3, -4]}, "at the ray of variable 0 is violated"),
        ({"cut": [0, 1], "ray": [5, 3]}, "whole blocks"),
        ({"numerators": ["1.66", 0, 1]}, "variable 2 must be 0"),
    ]:
        assert message in rejection(problem, "feasible", x_enclosure=witness | change)
    negative = program([[0, 1, 0]], [1], variables="Q 3")
    assert "variable 0 is violated" in feasible(negative, witness | {"numerators": ["-1.66", 0, 0]}).lines[0]


def test_rows_on_a_face():
    problem = program([[0], [0], [3]], [1, 2, 0], rows="QR 3")  # 3x = 2 is on the ray (1, 2, 2)
    witness = enclosure(["0.67"], [0], [2], sigma="1/2", radius="0.01", cut=[1, 2, 3], ray=[1, 2, 2])
    assert feasible(problem, witness)
    assert "row 1 must be 0" in feasible(problem, witness | {"ray": [1, 3, 2]}).lines[0]
    second = program([[0], [0], [3]], [0, 2, -1], rows="QR 3")
    assert feasible(second, witness | {"numerators": ["0.33"], "ray": [0, 1, 0]})


def test_enclosed_multipliers():
    problem = program([[3]], [-1], [1], rows="L+ 1", constant=2)  # y = 1/3
    y = enclosure(["0.33"], [0], [0], sigma="1/2", radius="0.01")
    assert check(problem, "bounds", y_enclosure=y, lower="2.319")
    assert not check(problem, "bounds", y_enclosure=y, lower=Fraction("2.32") + TINY)
    wrong_sign = program([[3]], [-1], [-1], rows="L+ 1")
    message = rejection(wrong_sign, "bounds", y_enclosure=y | {"numerators": ["-0.33"]}, lower=-9)
    assert "worst case of the multiplier of row 0 is violated" in message


def test_an_enclosed_farkas_ray():
    def interval(top):  # x >= 1 and 3x <= top
        return program([[1], [3]], [-1, -top], [7], rows="L+ 1, L- 1")

    y = enclosure([1, "-0.33"], [1], [0], sigma="1/2", radius="0.01")
    for claim in ("infeasible", "no-interior"):
        assert check(interval(2), claim, y_enclosure=y)
        assert not check(interval(3 + TINY), claim, y_enclosure=y)
        assert not check(interval(2), claim, y_enclosure=y | {"numerators": [0, 0], "radius": 0})


def test_enclosed_multipliers_across_a_face():
    problem = program([[1, 1, 0], [0, 0, 3]], [0, -1], [0, 0, 1], "Q 3")  # x0 + x1 = 0 forces x2 = 0
    y = enclosure([0, 1], [1], radius="0.1")
    assert check(problem, "infeasible", faces=[[-1, 0]], y_enclosure=y)
    assert not check(problem, "infeasible", y_enclosure=y)
    tilted = program([[1, 1, 0], [0, -TINY, 3]], [0, -1], [0, 0, 1], "Q 3")
    assert not check(tilted, "infeasible", faces=[[-1, 0]], y_enclosure=y)


def test_an_enclosed_ray():
    def slope(cost):  # along (3, 1)
        return program([[1, -3]], [5], [-1, cost], "L+ 2")

    ray = enclosure([1, "0.33"], [1], [0], sigma="1/2", radius="0.01")
    assert check(slope(2), "unbounded", x=[1, 2], ray_enclosure=ray)
    assert "does not improve" in rejection(slope(3), "unbounded", x=[1, 2], ray_enclosure=ray)


@pytest.mark.parametrize("power", [-1100, -241, -240, 240, 241, 1100])
@pytest.mark.parametrize("scale", [-240, 0, 240])
def test_underflow_and_overflow(power, scale):
    entry, unit = TWO**power, TWO**scale
    witness = enclosure([1], [0], [0], scales=[scale], radius=2 / unit)
    assert bool(feasible(program([[entry]], [-2 * entry]), witness)) == (abs(power) <= 240)
    assert not feasible(program([[entry]], [-2 * entry - entry * TINY]), witness)
    # An entry that float64 loses must not hide that its row moves, nor that the objective does.
    loose = enclosure([0], [0], scales=[scale], radius=1)
    assert not feasible(program([[-entry]], rows="L+ 1"), loose)
    assert not check(program(None, c=[entry]), "bounds", x_enclosure=loose, upper=entry * unit * (1 - TINY))
    assert feasible(program([[entry, 1]], [-entry]), enclosure([1, 0], [1], [0]))  # it need not move


def test_random_enclosures_hold_a_true_point(either_storage):
    """Whenever the checker accepts, the exact shortest correction lands inside, and within the bound."""
    rng, verdicts = random.Random(1), set()
    for _ in range(40):
        cone = rng.choice(["Q", "QR"])
        point = [Fraction(3), Fraction(2), Fraction(rng.randint(15, 33), 10)]
        a = [Fraction(rng.randint(-9, 9) or 1, 7) for _ in range(3)]
        c, scales = [rng.randint(-3, 3) for _ in range(3)], [rng.randint(-2, 2) for _ in range(3)]
        residual = Fraction(rng.randint(-9, 9), 100)
        step = [t * TWO ** (2 * s) for t, s in zip(a, scales, strict=True)]
        exact = [p - residual * t / dot(a, step) for p, t in zip(point, step, strict=True)]
        witness = enclosure(point, range(3), [0], sigma="0.4", radius=Fraction(rng.randint(0, 9), 100), scales=scales)
        upper = dot(c, point) + Fraction(rng.randint(0, 9), 5)
        problem = program([a], [residual - dot(a, point)], c, f"{cone} 3")
        accepted = bool(check(problem, "bounds", x_enclosure=witness, upper=upper))
        assert not accepted or (inside(cone, exact) and dot(c, exact) <= upper)
        verdicts.add(accepted)
    assert verdicts == {True, False}


@pytest.mark.parametrize("gap", [1e-1, 1e-3, 1e-5, 1e-7, 1e-8, 1e-12, 1e-16, 0])
def test_nearly_singular_systems(gap, either_storage):
    rng = np.random.default_rng(3)
    for _ in range(3):
        matrix = rng.uniform(-0.4, 0.4, (4, 6))
        matrix[3] = matrix[0] - matrix[1] + gap * matrix[3]
        least = np.linalg.svd(matrix, compute_uv=False)[-1]
        for sigma in (least * 0.5, least * 0.88, least * (1 + 1e-12), least * 2, 1e-7, 1e-8, 1e-9, 2.0**-100):
            if definite.singular_values_exceed(sparse.csr_array(matrix), sigma):
                assert singular_values_above(matrix.tolist(), sigma)
            else:
                assert not 1e-6 < sigma < 0.89 * least


def test_a_sparse_system_that_needs_reordering():
    rng = np.random.default_rng(5)
    rows = 400
    matrix = sparse.hstack(
        [
            sparse.diags_array(rng.uniform(0.3, 0.9, rows)),
            sparse.random_array((rows, 300), density=0.005, random_state=rng),
        ]
    )
    matrix = sparse.csr_array(matrix)
    least = np.linalg.svd(matrix.toarray(), compute_uv=False)[-1]
    assert not definite.is_dense(matrix)
    assert definite.singular_values_exceed(matrix, 0.89 * least)
    assert not definite.singular_values_exceed(matrix, least * (1 + 1e-9))


def test_zero_rows_and_zero_pivots(either_storage):
    assert not definite.singular_values_exceed(sparse.csr_array([[0.5, 0], [0, 0]]), 0.25)
    assert not definite.singular_values_exceed(sparse.csr_array([[0.5, 0.25]]), 0.5)  # EE' - shift is exactly 0
    assert not definite.singular_values_exceed(sparse.csr_array((1, 1)), 0.25)


@pytest.mark.parametrize(
    ("factor", "accepted"),
    [
        ([[0.6875**0.5, 0], [0, 0.6875**0.5]], True),
        ([[0.6875**0.5, 0], [0, 0.7395**0.5]], True),
        ([[0.6875**0.5, 0], [0, 0.7397**0.5]], False),  # past shift / 6
        ([[0.6875**0.5, 0], [0, 0.6353**0.5]], False),
        ([[0.6875**0.5, 0], [-0.1, 0.6775**0.5]], False),
        ([[0.6875**0.5, 0], [0, np.nan]], False),
        ([[0.6875**0.5, 0], [0, 1e200]], False),
    ],
)
def test_the_factor_is_not_trusted(factor, accepted, monkeypatch):
    monkeypatch.setattr(definite, "approx_cholesky", lambda _: np.array(factor))
    assert definite.singular_values_exceed(sparse.eye_array(2, format="csr"), 0.5) == accepted


@pytest.mark.parametrize("storage", [np.array, sparse.csr_array])
def test_the_allowance_for_rounding_is_no_less_than_the_analysis_needs(storage, monkeypatch):
    factor = storage([[2.0, 0], [-1, 3]])
    monkeypatch.setattr(definite, "approx_cholesky", lambda _: factor)
    # The residual is computed as zero. The rows have 1 and 2 terms, and the sizes 6 + 6 and 12 + 12.
    assert np.all(definite.residual_bound(factor @ factor.T) >= np.array([5 * 12, 6 * 24]) * 2.0**-52)
    factor = storage([[0.0]])
    assert definite.residual_bound(factor) >= 2.0**-900


def test_a_sigma_below_the_rounding_errors_is_not_proved(either_storage):
    # In float64 the shift vanishes, and the factor of this matrix is exact.
    for sigma in (2.0**-30, 2.0**-24):
        assert not definite.singular_values_exceed(sparse.csr_array([[1.0]]), sigma)
    assert definite.singular_values_exceed(sparse.csr_array([[1.0]]), 2.0**-22)


def test_fill_is_refused_before_it_is_allocated(monkeypatch):
    size = 300
    arrow = sparse.hstack([sparse.eye_array(size), np.ones((size, 1))])
    monkeypatch.setenv("CERTSOC_MAX_ENTRIES", str(10**6))
    with pytest.raises(InputError, match=r"Gram matrix.*CERTSOC_MAX_ENTRIES"):
        feasible(program(arrow), enclosure([0] * (size + 1), range(size + 1), range(size)))
    spread = enclosure([0] * size, [0], [size], combined=[[row, size] for row in range(size)], weights=[1] * size)
    with pytest.raises(InputError, match=r"product of matrices.*CERTSOC_MAX_ENTRIES"):
        feasible(program(arrow.T), spread)
