"""Claims for all data within a relative distance. Each is accepted up to the distance at which it turns false."""

from fractions import Fraction

import numpy as np
import pytest
from check_support import HAIR, TINY, check, convexity, enclosure, program, rejection, squares
from scipy.sparse import csr_array

from certsoc.checker import definite
from certsoc.checker.enclosure import norm_bound

U = Fraction(1, 100)
RAY = program([[2]], [-2], [3], "L+ 1", "L+ 1", constant=-10)  # minimise 3x - 10 with 2x >= 2


def holds_up_to(limit, problem, claim, **fields):
    return check(problem, claim, robust=limit, **fields) and rejection(problem, claim, robust=limit + TINY, **fields)


@pytest.mark.parametrize(("cone", "sign"), [("L+ 1", 1), ("L- 1", -1)])
def test_a_point_needs_room_for_every_term_of_its_row(cone, sign):
    problem = program([[2 * sign, sign]], [-sign], rows=cone)  # at (2, -1) the terms are 4, -1 and -1
    assert holds_up_to(Fraction(1, 3), problem, "feasible", x=[2, -1])
    assert check(problem, "interior", x=[2, -1], robust=Fraction(1, 3) - TINY)
    assert "boundary" in rejection(problem, "interior", x=[2, -1], robust=Fraction(1, 3))
    assert "for all data within a relative 0.01" in check(problem, "feasible", x=[2, -1], robust=U).lines[0]


def test_cones_and_matrices_need_room_too():
    assert holds_up_to(Fraction(1, 2), program([[0]] * 2, [3, -1], rows="Q 2"), "feasible", x=[0])
    assert holds_up_to(Fraction(1, 2), program([[0]] * 3, [3, -1, 3], rows="PSD 3"), "feasible", x=[0])


@pytest.mark.parametrize(("sense", "sign"), [("min", 1), ("max", -1)])
def test_the_bounds_pay_for_the_costs_the_right_side_and_the_constant(sense, sign):
    problem = program([[2]], [-2], [3 * sign], "L+ 1", "L+ 1", constant=-10 * sign, sense=sense)
    reached, barrier = ("upper", "lower")[::sign]
    assert holds_up_to(U, problem, "bounds", x=[2], **{reached: sign * (-4 + 16 * U)})
    assert holds_up_to(U, problem, "bounds", y=[1], **{barrier: sign * (-8 - 12 * U)})
    assert "worst case" in rejection(problem, "bounds", y=["3/2"], robust=HAIR, **{barrier: -100 * sign})


def test_infeasible_no_interior_and_unbounded():
    gap = program([[1], [-1]], [-4, 1], variables="L+ 1", rows="L+ 2")  # 4 <= x <= 1
    for claim in ("infeasible", "no-interior"):
        assert holds_up_to(Fraction(1, 5), gap, claim, y=[2, 3])
    thin = program([[-1], [-1]], [-3, 1], variables="L+ 1", rows="L+ 2")  # b'y = -2, give or take 4 U
    assert holds_up_to(Fraction(1, 2), thin, "no-interior", y=[1, 1])
    assert check(thin, "infeasible", y=[1, 1], robust=Fraction(1, 2) - TINY)
    rejection(thin, "infeasible", y=[1, 1], robust=Fraction(1, 2))
    wedge = program([[3, -1]], [1], [-3, 2], rows="L+ 1")
    assert check(wedge, "unbounded", x=[0, 0], ray=[1, 1], robust=Fraction(1, 5) - TINY)
    assert "does not improve" in rejection(wedge, "unbounded", x=[0, 0], ray=[1, 1], robust=Fraction(1, 5))
    assert holds_up_to(Fraction(1, 2), wedge, "unbounded", x=[0, 0], ray=[-1, -9])
    assert holds_up_to(Fraction(1, 3), wedge, "unbounded", x=[0, "1/2"], ray=[1, 0])


def test_an_equation_needs_a_move_as_long_as_the_worst_data_ask():
    line = program([[1]], [-1], [1])  # x is at most (1 + U) / (1 - U) = 1 + 0.0202...
    assert "must be 0" in rejection(line, "feasible", x=[1], robust=HAIR)
    near = enclosure([1], moving=[0], equations=[0], sigma="0.4", radius="0.025")
    assert holds_up_to(U, line, "feasible", x_enclosure=near)
    bound = Fraction("1.025") * (1 + U)
    assert holds_up_to(U, line, "bounds", x_enclosure=near, upper=bound)
    assert "too large" in rejection(line, "feasible", x_enclosure=near | {"numerators": ["0.9999"]}, robust=U)


def test_equations_must_stay_independent():
    # Changed by a fifth, both rows are multiples of (1, 1), and the right sides contradict each other.
    problem = program([[3, 2], [2, 3]], [-1, 1])
    far = enclosure([1, -1], moving=[0, 1], equations=[0, 1], sigma="0.01", radius=1000)
    assert check(problem, "feasible", x_enclosure=far, robust="0.15")
    assert "singular values" in rejection(problem, "feasible", x_enclosure=far, robust="0.2")


def test_the_singular_value_and_the_uncertainty_add_up():
    # Scaled, the equation is x / 2, and the checker wants a ninth to spare.
    line = program([[-8]], [8])
    for sigma, holds in (("0.19", True), ("0.26", False), ("0.5", False)):
        far = enclosure([1], moving=[0], equations=[0], sigma=sigma, radius=1000)
        assert bool(check(line, "feasible", x_enclosure=far, robust="1/2")) == holds


def test_the_norm_of_the_uncertainty_is_the_largest_sum_of_a_row_or_a_column():
    matrix = np.array([[1.0, -2.0, 0.0], [0.0, -3.0, 1.0]])
    assert norm_bound(csr_array(matrix)) == norm_bound(csr_array(matrix.T)) == 5 * (1 + 2.0**-20)


def test_a_singular_value_must_exceed_the_rounding_of_the_gram_matrix(monkeypatch):
    monkeypatch.setattr(definite, "residual_bound", lambda _: np.zeros(1))
    matrix, rounding = csr_array([[0.5, -0.5]]), (2 + 16) * 2.0**-52 * 0.5
    least = (6 * rounding / 1.25) ** 0.5
    assert [definite.singular_values_exceed(matrix, share * least) for share in (0.99, 1.01)] == [False, True]


def test_the_objective_pays_for_the_farthest_point():
    near = enclosure([-2], moving=[0], radius=1)  # -x is at most 3
    assert holds_up_to(U, program(None, c=[-1]), "bounds", x_enclosure=near, upper=3 * (1 + U))


def test_the_reach_of_a_move_grows_with_the_data():
    problem = program([[1]], [1], rows="L+ 1")  # (1 - U) - (1 + U) radius >= 0
    for radius, holds in (("0.333", True), ("0.334", False)):
        near = enclosure([0], moving=[0], radius=radius)
        assert bool(check(problem, "feasible", x_enclosure=near, robust="1/2")) == holds


@pytest.mark.parametrize("robust", [0, -U, 1, 2])
def test_robust_lies_between_0_and_1(robust):
    assert "between 0 and 1" in rejection(program(None, c=[0]), "feasible", x=[0], robust=robust)


def test_what_hangs_on_exact_cancellation_is_refused():
    ledger = {"method": "general", "cuts": []}
    assert "cannot have faces" in rejection(RAY, "bounds", y=[1], lower=-99, faces=[[0]], robust=U)
    assert "cannot have directions" in rejection(RAY, "unbounded", x=[2], ray=[1], directions=[[0]], robust=U)
    assert "cannot have ledger" in rejection(RAY, "interior", x=[2], ledger=ledger, robust=U)
    assert "no use for robust" in rejection(RAY, "no-eps-interior", eps=2, ledger=ledger, robust=U)
    # Row operations would cancel the second equation, and a ray the tail of the cone, with their uncertainty.
    twice = program([[1], [1]], [-1, -1])
    combined = enclosure([1], moving=[0], equations=[0], radius=1, combined=[[1, 0]], weights=[1])
    edge, on_ray = program([[1], [1]], rows="Q 2"), enclosure([1], cut=[1, 2], ray=[1, 1])
    for problem, witness in ((twice, combined), (edge, on_ray)):
        assert check(problem, "feasible", x_enclosure=witness)
        assert "no ray and no combined" in rejection(problem, "feasible", x_enclosure=witness, robust=HAIR)


def test_a_quadratic_objective_pays_for_each_term():
    problem = program(None, c=[1, 0], Q=[[2, -2], [-2, 2]])  # at (1, 2): 1 + (1 - 4 + 4)
    assert holds_up_to(U, problem, "bounds", x=[1, 2], upper=2 + 10 * U)


def test_the_objective_must_stay_convex():
    def bound(q, robust):
        problem = program(None, c=[0, 0], Q=q)
        return check(problem, "bounds", y=[0, 0], lower=0, convexity=convexity(), robust=robust)

    assert bound([[3, -1], [-1, 3]], "0.4999") and not bound([[3, -1], [-1, 3]], Fraction(1, 2) + HAIR)
    assert not bound([[1, 1], [1, 1]], HAIR)


def test_a_ray_must_stay_flat():
    trough = program(None, c=[-1, 0], Q=[[1, 1], [1, 1]])
    assert check(trough, "unbounded", x=[0, 0], ray=[1, -1])
    assert "curvature" in rejection(trough, "unbounded", x=[0, 0], ray=[1, -1], robust=HAIR)


def test_squares_must_enclose_every_such_row():
    problem = program([[0]], [-4], rows="L- 1", quadratic_rows={0: [[2]]})
    for weight, slack, reason in ((1 - U, 1, "leave out"), (Fraction(1, 2), 1 + 2 * U, "the slack")):
        part = [squares(0, [[1]], [weight], slack=slack)]
        assert reason in holds_up_to(U, problem, "feasible", x=[0, 1], squares=part)
