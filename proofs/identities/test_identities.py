"""The identities that the search rests on, proved in sympy.

Vectors are symbolic, of dimension 3. Each identity involves the axis and at most two tails, and commutes with
rotations of the tail, so dimension 3 implies every other. Determinants and volumes depend on the dimension, and are
proved for several. Square roots are avoided by rational parametrisations that reach every case.
"""

import pytest
import sympy as sp
from sympy import Matrix, Rational, eye, sqrt

HALF_ROOT = 1 / sqrt(2)
ETA = sp.Symbol("eta", positive=True)


def vector(name, d=3):
    return Matrix(sp.symbols(f"{name}:{d}", real=True))


def reflection(d):
    return sp.diag(1, *[-1] * (d - 1))


def axis(d):
    return eye(d)[:, 0]


def det(x):
    return x.dot(reflection(len(x)) * x)


def quadratic(a):
    return 2 * a * a.T - det(a) * reflection(len(a))


def product(u, v):
    return Matrix([u.dot(v), *(u[0] * v[1:, 0] + v[0] * u[1:, 0])])


def unit_determinant(name, d=3):
    """Every point inside the cone with determinant 1, as the tail t runs over the open unit ball."""
    t = vector(name, d - 1)
    return Matrix([1 + t.dot(t), *(2 * t)]) / (1 - t.dot(t))


def boost(w):
    """The paper's matrix G~, for a w of determinant 1."""
    alpha, beta = w[0], w[1:, 0]
    return Matrix([[Matrix([alpha]), beta.T], [beta, eye(len(beta)) + beta * beta.T / (1 + alpha)]])


def vanishes(expression):
    entries = list(expression) if isinstance(expression, sp.MatrixBase) else [expression]
    return all(sp.expand(sp.numer(sp.together(entry))) == 0 for entry in entries)


def standard_volume(d):
    """Slices of the standard truncated cone are balls of dimension d - 1."""
    r, half = sp.Symbol("r", positive=True), Rational(d - 1, 2)
    return sp.integrate(sp.pi**half / sp.gamma(half + 1) * r ** (d - 1), (r, 0, 1))


def test_vanishes_can_fail():
    assert not vanishes(quadratic(vector("a")) - eye(3))
    assert not vanishes(1 / ETA - ETA)


# The automorphisms


def test_the_rational_automorphism_keeps_the_cone():
    a, x = vector("a"), vector("x")
    assert vanishes(det(quadratic(a) * x) - det(a) ** 2 * det(x))
    # The head is (a o a)'x, and a o a is in the cone, so the image is in K and not in -K.
    assert vanishes((quadratic(a) * x)[0] - product(a, a).dot(x))
    assert vanishes(det(product(a, a)) - det(a) ** 2) and product(a, a)[0] == a.dot(a)


def test_the_inverse_of_the_rational_automorphism():
    a = vector("a")
    assert vanishes(quadratic(a) * quadratic(reflection(3) * a) - det(a) ** 2 * eye(3))


@pytest.mark.parametrize("d", [1, 2, 3, 4])
def test_the_determinant_of_the_rational_automorphism(d):
    a = vector("a", d)
    assert vanishes(quadratic(a).det(method="berkowitz") - det(a) ** d)


def test_the_papers_matrix_is_the_root_that_the_core_uses():
    w = unit_determinant("t")
    a = w + axis(3)  # over sqrt(2 a_0) in Automorphism.root_of
    assert vanishes(det(a) - 2 * a[0])
    assert vanishes(quadratic(a) / (2 * a[0]) - boost(w))
    assert vanishes(boost(w) * axis(3) - w)


def test_g_maps_the_standard_truncated_cone_onto_the_oblique_one():
    (gamma, height), x = sp.symbols("gamma height", positive=True), vector("x")
    unit = unit_determinant("t")
    w, g = gamma * unit, height / gamma * boost(reflection(3) * unit)  # height is w'v
    assert vanishes(w.dot(g * x) - height * x[0])
    assert vanishes(g.T * reflection(3) * g - (height / gamma) ** 2 * reflection(3))
    assert vanishes(g * axis(3) - height / gamma * reflection(3) * unit)


def test_an_automorphism_follows_from_its_inverse_transpose():
    inverse_transpose, j = quadratic(vector("a")) * quadratic(vector("b")), reflection(3)
    assert vanishes(inverse_transpose.T * j * inverse_transpose - det(inverse_transpose * axis(3)) * j)


# Volumes


@pytest.mark.parametrize("d", range(2, 8))
def test_the_standard_volume_has_d_where_the_paper_prints_d_minus_1(d):
    numerator = sp.pi ** Rational(d - 1, 2) / sp.gamma(Rational(d + 1, 2))
    assert standard_volume(d) == numerator / d != numerator / (d - 1)
    assert (standard_volume(2), standard_volume(3)) == (1, sp.pi / 3)


def test_the_volume_of_an_oblique_cone_by_elementary_geometry():
    """{x in K: w'x <= 1} has volume V_d det(w)^(-d/2), here with w = (p, q, 0)."""
    p, q, u, v = sp.symbols("p q u v", positive=True)
    corners = Matrix([[1, 1], [1, -1]]) * sp.diag(1 / (p + q), 1 / (p - q))
    assert vanishes(-corners.det() / 2 - standard_volume(2) / (p**2 - q**2))
    # In dimension 3 the lid lies over an ellipse, and meets the axis at height 1 / p.
    determinant = p**2 - q**2
    first, second = p / determinant, 1 / sqrt(determinant)
    ellipse = 1 - ((u + q / determinant) / first) ** 2 - (v / second) ** 2
    assert vanishes(det(Matrix([(1 - q * u) / p, u, v])) - ellipse / determinant)
    assert vanishes(sp.pi * first * second / (3 * p) - standard_volume(3) / sqrt(determinant) ** 3)


# The two cuts. By rotation y / y_0 = (1, eta), and a ratio r shrinks the volume by r^(d/2).


def ratio(w, v):
    return w.dot(v) ** 2 / det(w)


def test_case_1_shrinks_by_0_96_up_to_eta_0_6():
    shrinkage = ratio(Matrix([1, ETA]), axis(2) * HALF_ROOT)
    assert vanishes(shrinkage - 1 / (2 * (1 - ETA**2)))
    assert vanishes(shrinkage.diff(ETA) - ETA / (1 - ETA**2) ** 2)  # so it is largest at the end
    assert shrinkage.subs(ETA, Rational(3, 5)) == Rational(25, 32) < Rational(96, 100) ** 2


def test_case_2_is_a_blend_of_two_valid_cuts():
    y, e, alpha = Matrix([1, ETA]), axis(2), (1 - HALF_ROOT) / ETA**2
    w, v = e + alpha * (y - e), e - alpha * (y - e)
    assert vanishes(y.dot(v) - HALF_ROOT) and e.dot(v) == 1
    assert 0 < alpha.subs(ETA, 1) < alpha.subs(ETA, Rational(55, 100)) < 1
    theta = alpha * HALF_ROOT / w.dot(v)
    assert vanishes(w / w.dot(v) - ((1 - theta) * e + theta * y / HALF_ROOT))  # the ledger's form


def test_case_2_shrinks_by_0_96_with_room_for_rounding():
    tail = (1 - HALF_ROOT) / ETA
    shrinkage = ratio(Matrix([1, tail]), Matrix([1, -tail]))
    assert vanishes(shrinkage - (1 - (Rational(3, 2) - sqrt(2)) / ETA**2))  # so it is largest at eta = 1
    worst, room = shrinkage.subs(ETA, 1), 1 - Rational(1, 2**9)
    assert Rational(956, 1000) ** 2 < worst < worst / room**2 < Rational(96, 100) ** 2


def test_the_deepest_blend():
    a, b, theta = sp.symbols("a b theta", positive=True)
    blend = (1 - theta) * axis(2) + theta * Matrix([a + b, a - b]) / 2
    assert vanishes(det(blend) - (1 + theta * (a - 1)) * (1 + theta * (b - 1)))
    assert vanishes(det(blend).diff(theta).subs(theta, (a + b - 2) / (2 * (a - 1) * (1 - b))))


# The basic procedure. With zz = |z|^2, pp = |p|^2 and z'p = -c <= 0:

ZZ, PP, C = *sp.symbols("zz pp", positive=True), sp.Symbol("c", nonnegative=True)
ALPHA = (PP + C) / (ZZ + PP + 2 * C)


def blend_squared(alpha):
    return alpha**2 * ZZ - 2 * alpha * (1 - alpha) * C + (1 - alpha) ** 2 * PP


def test_the_step_length_is_the_best_and_lies_between_0_and_1():
    alpha = sp.Symbol("alpha")
    assert vanishes(blend_squared(alpha).diff(alpha).subs(alpha, ALPHA))
    assert ALPHA.is_positive and sp.factor(1 - ALPHA).is_positive


def test_a_step_adds_at_least_a_half():
    after = blend_squared(ALPHA)
    assert vanishes(after - (ZZ * PP - C**2) / (ZZ + PP + 2 * C))
    assert sp.factor(ZZ * PP / (ZZ + PP) - after).is_nonnegative  # 1 / after >= 1 / zz + 1 / pp
    z, norm = vector("z"), sp.Symbol("norm", positive=True)
    eta = Matrix([1, *(-z[1:, 0] / norm)])
    actual = {norm: sqrt(z[1] ** 2 + z[2] ** 2)}
    assert vanishes((eta.dot(eta) - 2).subs(actual))  # so pp <= 2
    assert vanishes((eta.dot(z) - (z[0] - norm)).subs(actual))


def test_exit_6b_never_applies():
    """p'y = eta'z <= 0 for every symmetric P. With y interior, p is then not interior."""
    eta, y, half = vector("eta"), vector("y"), Matrix(3, 3, sp.symbols("m:9"))
    projection = half + half.T
    assert vanishes((projection * eta).dot(y) - eta.dot(projection * y))


def test_the_middle_expression_of_section_4_has_a_stray_term():
    distance = ZZ + PP + 2 * C  # |z - p|^2, which the paper prints as |z~ - p|^2
    assert vanishes(PP - (PP + C) ** 2 / distance - blend_squared(ALPHA))
    assert not vanishes(PP - ((PP + C) ** 2 - C**2) / distance - blend_squared(ALPHA))
    assert not vanishes(ALPHA**2 * distance - distance)


# The other corrections


def test_a_volume_of_exactly_eps_to_the_d_does_not_exclude_an_eps_interior_point():
    eps = sp.Symbol("eps", positive=True)
    point, w = eps * axis(3), axis(3) / eps
    assert w.dot(point) == 1 and det(w) ** Rational(-3, 2) == eps**3


def test_the_inequality_of_section_6_2():
    """For x_0 = 2 x_1 in one cone, the solutions are the multiples of (1, 1/2)."""
    low, high = sorted(Matrix([[1, Rational(1, 2)], [Rational(1, 2), 1]]).eigenvals())
    eps_p, condition = low, high / low
    assert (eps_p, condition) == (Rational(1, 2), 3)
    assert 1 / eps_p < condition <= 2 / eps_p  # the paper has condition <= 1 / eps_p


def test_rescaling_keeps_only_the_bound_on_first_entries_which_is_enough():
    x = vector("x")
    assert vanishes(2 * x[0] ** 2 - x.dot(x) - det(x))  # so |x_i|^2 <= 2, as the Basic Lemma needs


def test_a_scaled_dual_vector_is_not_one_of_the_original_problem():
    a, g = Matrix([[1, 0]]), quadratic(Matrix([2, 1]))
    assert Matrix.vstack(a, a * g).rank() == 2


# second_order.py, ipm/step.py and kkt/long.py, kkt/sparse.py


def test_division_inverts_the_product():
    u, v = vector("u"), vector("v")
    head = (reflection(3) * u).dot(v) / det(u)
    assert vanishes(product(u, Matrix([head, *((v - head * u)[1:, 0] / u[0])])) - v)


def test_the_point_of_nesterov_and_todd():
    """W = Q(w)^(1/2) has W s = inverse(W) z, for w = (z + J s) / sqrt(2 + 2 s'z) and s, z of determinant 1."""
    s, z = vector("s"), vector("z")
    w, squared = z + reflection(3) * s, 2 + 2 * s.dot(z)
    for identity in (det(w) - squared, *(quadratic(w) * s - squared * z)):
        assert sp.reduced(sp.expand(identity), [det(s) - 1, det(z) - 1], *s, *z)[1] == 0
    a = vector("a")
    assert vanishes(quadratic(a) ** 2 - quadratic(product(a, a)))


def test_the_step_to_the_boundary():
    point, d, t = vector("l"), vector("d"), sp.Symbol("t")
    middle = (reflection(3) * point).dot(d) / det(point)
    assert vanishes(det(t * point + d) / det(point) - ((t + middle) ** 2 - (middle**2 - det(d) / det(point))))


def test_h_is_a_diagonal_plus_rank_two():
    head, tail, slope = sp.symbols("head tail slope", positive=True)
    n = Matrix([0, 1 - slope**2, 2 * slope]) / (1 + slope**2)
    a, f, g = head * axis(3) + tail * n, axis(3) + n, axis(3) - n  # f and g times sqrt 2
    determinant = head**2 - tail**2
    h, k = determinant**2, ((head + tail) ** 2 / determinant) ** 2
    assert vanishes(quadratic(a) ** 2 - h * (eye(3) + (k - 1) * f * f.T / 2 - (1 - 1 / k) * g * g.T / 2))
